# Writes crr.csv, the values that cmprsk::crr gives with covariates. Run it from this folder.
rows <- list()
for (name in c("mgus-competing", "marrow-competing", "sim-strata-competing", "sim-ties-competing")) {
  d <- read.csv(file.path("data", paste0(name, ".csv")))
  # The strata as a factor, and a number that is related to the time.
  x <- cbind(arm = d$arm, model.matrix(~ factor(stratum), d)[, -1], sin(seq_len(nrow(d))) + log1p(d$time) / 4)
  fit <- cmprsk::crr(d$time, d$event, x, gtol = 1e-12, maxiter = 50)
  rows[[name]] <- data.frame(dataset = name, estimate = exp(fit$coef[[1]]), se = sqrt(fit$var[1, 1]))
}
write.csv(do.call(rbind, rows), "crr.csv", row.names = FALSE)
