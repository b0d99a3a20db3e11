# Prints rpact's median seconds per trial of work E. No trial stops early, since survbench analyses every look.
suppressMessages(library(rpact))
events <- c(225, 338, 450)
trials <- 2000
design <- getDesignGroupSequential(informationRates = events / 450, typeOfDesign = "noEarlyEfficacy")
batch <- function(seed) system.time(getSimulationSurvival(
  design, directionUpper = FALSE, plannedEvents = events, maxNumberOfSubjects = 600, accrualTime = c(0, 6),
  piecewiseSurvivalTime = c(0, 6), lambda2 = log(2) / 12 * c(1, 1), lambda1 = log(2) / 12 * c(1, 0.7),
  dropoutRate1 = 0.5, dropoutRate2 = 0.5, dropoutTime = 120, maxNumberOfIterations = trials, seed = seed
))[["elapsed"]] / trials
cat(median(sapply(1:3, batch)), "\n")
