# Writes survival.csv, the values that R's survival package gives. Run it from this folder.
library(survival)
rows <- list()
add <- function(dataset, method, field, value, tolerance, source) {
  rows[[length(rows) + 1]] <<- data.frame(dataset, method, field, value = signif(unname(value), 12), tolerance, source)
}
for (name in c("gehan", "veteran", "colon", "gastric", "kidney", "ovarian", "pbc", "gbsg", "glioma", "alloauto", "cgd")) {
  d <- read.csv(file.path("../../datasets/trials", paste0(name, ".csv")))
  add(name, "logrank", "statistic", survdiff(Surv(time, event) ~ arm, d)$chisq, 1e-8, "survdiff")
  for (stratified in c(FALSE, if (!is.null(d$stratum)) TRUE)) {
    fit <- coxph(if (stratified) Surv(time, event) ~ arm + strata(stratum) else Surv(time, event) ~ arm, d, eps = 1e-11)
    suffix <- if (stratified) ":stratified=true" else ""
    add(name, paste0("cox", suffix), "ci_low", exp(confint(fit))[1], 1e-7, "coxph")
    add(name, paste0("cox", suffix), "information", 1 / vcov(fit)[1, 1], 1e-6, "coxph")
    breslow <- update(fit, ties = "breslow")
    add(name, paste0("cox:ties=breslow", suffix), "estimate", exp(coef(breslow)), 1e-7, "coxph")
    add(name, paste0("cox:ties=breslow", suffix), "se", sqrt(vcov(breslow)[1, 1]), 1e-7, "coxph")
    for (rho in 0:1) {
      variance <- survdiff(formula(fit), d, rho = rho)$var[2, 2]
      add(name, paste0(if (rho) "fh:rho=1" else "logrank", suffix), "information", variance, 1e-8, "survdiff")
    }
    for (transform in c("km", "identity", "log")) {
      add(name, paste0("ph-check:transform=", transform, suffix), "p_value", cox.zph(fit, transform)$table[1, "p"], 1e-7, "cox.zph")
    }
  }
  fit <- survreg(Surv(time, event) ~ arm, d, control = survreg.control(rel.tolerance = 1e-12))
  beta <- -coef(fit)[2] / fit$scale
  gradient <- c(0, -1 / fit$scale, -beta)
  add(name, "weibull", "estimate", exp(beta), 1e-6, "survreg")
  add(name, "weibull", "se", sqrt(drop(gradient %*% vcov(fit) %*% gradient)), 1e-6, "survreg and the delta method")
  medians <- summary(survfit(Surv(time, event) ~ arm, d))$table[, "median"]
  if (!anyNA(medians)) add(name, "median", "estimate", diff(medians), 1e-9, "survfit")
  at <- median(d$time)
  control <- d[d$arm == 0, ]
  curve <- summary(survfit(Surv(time, event) ~ 1, control), times = at)
  add(name, paste0("km-curve:time=", at), "estimate", curve$surv, 1e-10, "survfit")
  add(name, paste0("turnbull-curve:time=", at), "estimate", curve$surv, 1e-8, "survfit")
  add(name, paste0("km-variance:time=", at), "se", curve$std.err, 1e-10, "survfit")
  add(name, "km-curve:quantile=0.77", "estimate", quantile(survfit(Surv(time, event) ~ 1, control), 0.23, conf.int = FALSE), 1e-10, "quantile.survfit")
  add(name, "weibull-curve:quantile=0.5", "estimate", predict(survreg(Surv(time, event) ~ 1, control), type = "quantile", p = 0.5)[1], 1e-3, "predict.survreg")
}
d <- read.csv("../../datasets/trials/breast-cosmesis.csv")
d <- transform(d, left = ifelse(left == 0, NA, left), right = ifelse(is.finite(right), right, NA))
fit <- survreg(Surv(left, right, type = "interval2") ~ arm, d)
gradient <- c(0, -1, coef(fit)[2]) / fit$scale
add("breast-cosmesis", "weibull", "se", sqrt(drop(gradient %*% vcov(fit) %*% gradient)), 1e-6, "survreg and the delta method")
fit <- survreg(Surv(left, right, type = "interval2") ~ 1, d[d$arm == 1, ])
add("breast-cosmesis", "weibull-curve:arm=treatment:time=24", "estimate", 1 - psurvreg(24, coef(fit), fit$scale), 1e-6, "survreg")
write.csv(do.call(rbind, rows), "survival.csv", row.names = FALSE)
