# Writes the R files of the tests. Run it in this folder.
library(survival)
g <- read.csv("../../../datasets/trials/gehan.csv")
trial <- data.frame(
  time = g$time + 0.25, status = g$event == 1,
  treat = factor(g$arm, 0:1, c("Sugar pill", "Mercaptopurine é"))
)
saveRDS(trial, "gehan-xz.rds", compress = "xz")
saveRDS(trial, "gehan-ascii.rds", ascii = TRUE, compress = FALSE, version = 2)
saveRDS(list(notes = "none", data = trial), "gehan-list.rds", compress = "bzip2")
saveRDS(data.frame(y = Surv(trial$time, trial$status), treat = trial$treat), "gehan-surv.rds")
saveRDS(transform(trial, time = as.difftime(time, units = "weeks")), "gehan-difftime.rds")
# As the haven package keeps value labels.
coded <- trial
coded$treat <- structure(
  g$arm + 1, labels = c("Sugar pill" = 1, "6-MP" = 2), class = c("haven_labelled", "vctrs_vctr", "double")
)
saveRDS(coded, "gehan-labelled.rds")

start <- as.Date("2020-02-01") + 3 * seq_along(g$time)
dates <- data.frame(start_date = start, end_date = start + g$time, trial[-1])
periods <- data.frame(y = Surv(c(0, 2, 0, 0, 3), c(2, 5, 4, 3, 9), c(0, 1, 1, 0, 0)), arm = c(0, 0, 1, 1, 1))
visits <- data.frame(y = Surv(c(NA, 2, 3, 4), c(1, 2, 5, NA), type = "interval2"), arm = c(0, 1, 0, 1))
twice <- cbind(trial, time = 1)
helper <- function(x) x + 1
save(trial, dates, periods, visits, twice, helper, file = "workspace.RData")
saveRDS(1:3, "vector.rds")
