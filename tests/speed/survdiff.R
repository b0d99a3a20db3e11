# Prints the median seconds per survdiff call on the trial in the given CSV file.
suppressMessages(library(survival))
trial <- read.csv(commandArgs(trailingOnly = TRUE)[1])
batch <- function() system.time(for (i in 1:200) survdiff(Surv(time, event) ~ arm, trial))[["elapsed"]] / 200
invisible(batch())
cat(median(replicate(7, batch())), "\n")
