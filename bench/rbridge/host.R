# Serves one plugin file: reads a request, writes an answer, and so on until the pipe closes.
# The plugin has the global environment to itself, and nothing that it defines there is seen here.
local(envir = new.env(parent = baseenv()), {
  requests <- file(Sys.getenv("BENCH_R_REQUESTS"), "rb", raw = TRUE)
  answers <- file(Sys.getenv("BENCH_R_ANSWERS"), "wb", raw = TRUE)
  sys.source(Sys.getenv("BENCH_R_DESCRIBE"), environment())

  # Vectors lose their attributes, and a list becomes its names followed by its values.
  plain <- function(x) {
    if (is.null(x)) return(NULL)
    if (is.list(x)) return(c(list(plain(names(x))), lapply(`attributes<-`(x, NULL), plain)))
    if (is.character(x) || is.factor(x)) return(enc2utf8(as.character(x)))
    if (is.numeric(x) || is.logical(x)) return(`attributes<-`(x, NULL))
    list("class", class(x)[1])
  }

  send <- function(answer) {
    writeBin(serialize(plain(answer), NULL, version = 2), answers)
    flush(answers)
  }

  receive <- function() {
    if (!length(readBin(requests, "raw"))) quit("no")
    unserialize(requests)
  }

  one_line <- function(call) substr(deparse(call, nlines = 1), 1, 120)

  # The value, or the error and the calls that led to it; and the warnings.
  attempt <- function(work) {
    warnings <- calls <- NULL
    keep_warning <- function(warning) {
      if (getOption("warn") < 2 && !is.null(findRestart("muffleWarning"))) {
        if (length(warnings) < 3) warnings <<- union(warnings, conditionMessage(warning))
        invokeRestart("muffleWarning")
      }
    }
    keep_calls <- function(error) calls <<- sys.calls()
    answer <- tryCatch(
      list(value = withCallingHandlers(work, warning = keep_warning, error = keep_calls)),
      error = function(error) {
        caller <- if (is.call(conditionCall(error))) one_line(conditionCall(error)[[1]])
        list(error = conditionMessage(error), caller = caller, calls = vapply(calls, one_line, ""))
      }
    )
    answer$warnings <- warnings
    answer
  }

  seed <- function(value) set.seed(value, "Mersenne-Twister", "Inversion", "Rejection")

  ask_truth <- function(name) {
    function(...) {
      send(list(truth = name, arguments = list(...)))
      reply <- receive()
      if (!is.null(reply$error)) stop(reply$error, call. = FALSE)
      if (is.null(reply$value)) NA_real_ else reply$value
    }
  }

  call_method <- function(request) {
    trial <- request$trial
    attr(trial, "row.names") <- c(NA_integer_, -length(trial$arm))
    class(trial) <- "data.frame"
    method <- functions[[request$method]]
    given <- if (request$simulated) truth
    arguments <- c(request$arguments, if (request$wants_truth) list(truth = given))
    seed(request$seed)
    result <- eval(as.call(c(quote(method), quote(trial), arguments)))
    if (is.atomic(result) && !is.null(names(result))) result <- as.list(result)
    estimand <- if (is.list(result)) result[["estimand"]]
    if (is.list(estimand) && is.function(estimand[["true_value"]])) {
      result[["estimand"]][["true_value"]] <- if (request$simulated) estimand[["true_value"]](truth)
    }
    result
  }

  loaded <- function() length(loadedNamespaces()) + length(search())

  answer_trial <- function(request) {
    before <- loaded()
    answer <- attempt(call_method(request))
    # A package may draw random numbers or warn as it loads, which only a worker's first trial would see.
    if (loaded() > before) attempt(call_method(request)) else answer
  }

  load_plugin <- function(request) {
    # Scripts often start by tidying up.
    spare_pipes <- function() {
      for (number in setdiff(getAllConnections(), c(0:2, requests, answers))) close(getConnection(number))
    }
    attach(list(closeAllConnections = spare_pipes), name = "survbench", warn.conflicts = FALSE)
    truth <<- sapply(unlist(request$truth), ask_truth, simplify = FALSE)
    seed(1)
    used <<- run_plugin(request$source, request$file)
    declared <- declared_methods()
    functions <<- lapply(declared, `[[`, "fun")
    list(methods = lapply(declared, describe_method), files = used$files, versions = versions(used$packages))
  }

  load_packages <- function() {
    for (name in used$packages) suppressPackageStartupMessages(requireNamespace(name, quietly = TRUE))
  }

  functions <- truth <- used <- NULL
  repeat {
    request <- receive()
    send(switch(request$do,
      load = attempt(load_plugin(request)),
      prepare = attempt(load_packages()),
      trial = answer_trial(request)
    ))
  }
})
