# Prints the median seconds per call of the named peer on the trial in the given CSV file.
suppressMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[2])
x <- as.matrix(trial[grep("^(arm$|covariates)", names(trial))]) + 0
y <- Surv(trial$time, trial$event == 1)
cause <- if (is.null(trial$competing)) trial$event else trial$event + 2 * trial$competing
control <- coxph.control()
call <- switch(arguments[1],
  survdiff = function() survdiff(Surv(time, event) ~ arm, trial),
  coxph.fit = function() coxph.fit(x, y, NULL, NULL, NULL, control, NULL, "efron", NULL, resid = FALSE),
  cuminc = function() cmprsk::cuminc(trial$time, cause, trial$arm),
  crr = function() cmprsk::crr(trial$time, cause, trial$arm)
)
batch <- function(calls) system.time(for (i in seq_len(calls)) call())[["elapsed"]] / calls
invisible(call())
calls <- ceiling(0.2 / max(batch(10), 1e-4))
cat(median(replicate(7, batch(calls))), "\n")
