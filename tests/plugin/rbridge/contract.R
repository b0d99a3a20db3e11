# The methods of test_contract.py. The first lines do what could upset the R process that serves them.
rm(list = ls()); closeAllConnections()
c <- function(...) base::c(...); lapply <- serialize <- unserialize <- function(...) stop("masked")
RESAMPLES <- 99L
shown <- function(...) base::lapply(list(...), function(x) paste(deparse(x), collapse = ""))
frame <- function(trial) {
  list(z = 1, details = c(
    list(class = class(trial), rows = nrow(trial), types = paste(names(trial), sapply(trial, typeof), collapse = " ")),
    as.list(unlist(trial))
  ))
}
bench_methods <- list(
  frame = frame,
  spans = list(fun = frame, intervals = TRUE),
  echo = function(trial, x = 0) list(z = 1, estimate = x, statistic = trial$time[1]),
  says = function(trial, code = "") eval(parse(text = gsub("EQ", "=", gsub(";", ",", code)), encoding = "UTF-8")),
  keys = function(trial, rho = -1 / 4, n.perm = RESAMPLES, exact = FALSE, label = "a", ties = c("efron", "breslow"),
                  tau = NULL, cap = Inf, last = max(trial$time), weight = function(t) 1, grid = 1:3,
                  tests = c("a", "b"), ...) {
    ties <- match.arg(ties)
    list(z = 1, details = shown(
      rho = rho, n.perm = n.perm, exact = exact, label = label, ties = ties, tau = tau, cap = cap, last = last,
      grid = grid, tests = tests
    ))
  },
  handed = function(trial, alternative, horizon, confidence = 0.5, truth) {
    list(z = 1, details = shown(side = alternative, horizon = horizon, level = confidence, real = is.null(truth)))
  },
  fallback = function(trial, horizon = 7) list(z = horizon),
  random = function(trial) {
    drawn <- runif(1)
    kinds <- paste(RNGkind(), collapse = " ")
    RNGkind("Wichmann-Hill", "Box-Muller")
    list(z = drawn, note = kinds)
  },
  declared = list(
    fun = function(trial, needed, tau = 12) list(p_value = 0.5), role = "diagnostic", variants = c("needed=1", "needed=2"),
    caveat = "Weak.", directional = FALSE, exempt = c("arm-swap" = "It is lopsided."), time_keys = "tau",
    description = "Gehan–Wilcoxon, à la R.\n\nMore."
  )
)
