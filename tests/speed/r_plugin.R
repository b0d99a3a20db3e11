# A plugin. Run as `Rscript r_plugin.R TRIALS OUT`, it makes the same calls in a plain loop.
bench_methods <- list(
  "r-peto" = function(trial, rho = 0) {
    fit <- survival::survdiff(survival::Surv(time, event) ~ arm, trial, rho = rho)
    list(z = (fit$exp[2] - fit$obs[2]) / sqrt(fit$var[2, 2]))
  }
)

paths <- commandArgs(trailingOnly = TRUE)
if (length(paths)) {
  # The number of trials and of patients, then each trial's columns in binary: reading costs next to nothing.
  input <- file(paths[1], "rb")
  shape <- readBin(input, "integer", 2)
  z <- numeric(shape[1])
  for (i in seq_along(z)) {
    trial <- list2DF(list(
      time = readBin(input, "double", shape[2]),
      event = readBin(input, "integer", shape[2]),
      arm = readBin(input, "integer", shape[2])
    ))
    z[i] <- bench_methods[["r-peto"]](trial, rho = 1)$z
  }
  close(input)
  writeBin(z, paths[2])
}
