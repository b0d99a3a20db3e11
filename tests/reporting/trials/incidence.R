# Writes incidence.csv: each arm's Aalen-Johansen estimates with log-log limits, from survival 3.5.
library(survival)
cases <- list("mgus-competing" = 120, "sim-ties-competing" = 24, "marrow-competing" = 365)
rows <- lapply(names(cases), function(name) {
  data <- read.csv(sprintf("../../reference/data/%s.csv", name))
  fit <- survfit(Surv(time, factor(event, 0:2)) ~ arm, data, conf.type = "log-log")
  at <- summary(fit, times = cases[[name]])
  other <- survdiff(Surv(time, event == 2) ~ arm, data)
  data.frame(
    dataset = name, horizon = cases[[name]], competing_events = as.vector(tapply(data$event == 2, data$arm, sum)),
    incidence = at$pstate[, 2], incidence_ci_low = at$lower[, 2], incidence_ci_high = at$upper[, 2],
    competing_incidence = at$pstate[, 3], competing_incidence_ci_low = at$lower[, 3],
    competing_incidence_ci_high = at$upper[, 3],
    median_follow_up = quantile(survfit(Surv(time, event == 0) ~ arm, data), 0.5)$quantile[, 1],
    z = sign(other$exp[2] - other$obs[2]) * sqrt(other$chisq)
  )
})
write.csv(do.call(rbind, rows), "incidence.csv", row.names = FALSE)
