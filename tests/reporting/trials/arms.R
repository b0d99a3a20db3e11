# Writes arms.csv. Run from this folder: Rscript arms.R
library(survival)
trials <- c(gehan = 10, veteran = 100, colon = 1826, ovarian = 730, gastric = 365, kidney = 15, glioma = 30)
rows <- NULL
for (name in names(trials)) for (level in c(0.95, 0.8)) {
  data <- read.csv(file.path("../../datasets/trials", paste0(name, ".csv")))
  reverse <- function(d) unname(quantile(survfit(Surv(time, 1 - event) ~ 1, d), 0.5, conf.int = FALSE))
  for (arm in 0:1) {
    own <- data[data$arm == arm, ]
    fit <- survfit(Surv(time, event) ~ 1, own, conf.type = "log-log", conf.int = level)
    medians <- unname(unlist(quantile(fit, 0.5)))
    at <- summary(fit, times = trials[[name]])
    steps <- summary(fit)
    rows <- rbind(rows, data.frame(
      dataset = name, arm = arm, confidence = level, horizon = trials[[name]],
      median = medians[1], median_ci_low = medians[2], median_ci_high = medians[3],
      median_follow_up = reverse(own), both_follow_up = reverse(data),
      survival = at$surv, survival_ci_low = at$lower, survival_ci_high = at$upper, at_risk = at$n.risk,
      band_low_mean = mean(steps$lower, na.rm = TRUE), band_high_mean = mean(steps$upper, na.rm = TRUE)
    ))
  }
}
write.csv(format(rows, digits = 10, trim = TRUE), "arms.csv", row.names = FALSE, quote = FALSE)
