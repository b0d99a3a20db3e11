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

  # The innermost calls, less ours on either side of the plugin's.
  own_calls <- function(calls) {
    lines <- vapply(utils::tail(calls, 40), one_line, "")
    first <- max(0, which(lines %in% c("eval(call)", "eval(code, globalenv())"))) + 1
    last <- min(length(lines), which(startsWith(lines, ".handleSimpleError"))) - 1
    lines[seq_along(lines) >= first & seq_along(lines) <= last]
  }

  # For work(1) to work(count): the value, or the error and the calls that led to it; and the warnings.
  # The handlers are set up once and after each error, which is cheaper than for each call.
  attempt_each <- function(count, work) {
    outcomes <- rep(list(list()), count)
    index <- 0
    calls <- NULL
    keep_warning <- function(warning) {
      if (getOption("warn") < 2 && !is.null(findRestart("muffleWarning"))) {
        kept <- outcomes[[index]]$warnings
        if (length(kept) < 3) outcomes[[index]]$warnings <<- union(kept, conditionMessage(warning))
        invokeRestart("muffleWarning")
      }
    }
    keep_error <- function(error) {
      caller <- if (is.call(conditionCall(error))) one_line(conditionCall(error)[[1]])
      failure <- list(error = conditionMessage(error), caller = caller, calls = own_calls(calls))
      outcomes[[index]] <<- c(outcomes[[index]], failure)
      calls <<- NULL
    }
    go_on <- function() {
      while (index < count) {
        index <<- index + 1
        value <- work(index)
        outcomes[[index]]$value <<- value
      }
    }
    keep_calls <- function(error) calls <<- sys.calls()
    while (index < count) {
      tryCatch(withCallingHandlers(go_on(), warning = keep_warning, error = keep_calls), error = keep_error)
    }
    outcomes
  }

  attempt <- function(work) attempt_each(1, function(index) work)[[1]]

  stream <- forks <- 0
  seed <- function(value) {
    set.seed(value, "Mersenne-Twister", "Inversion", "Rejection")
    stream <<- value
    forks <<- 0
  }

  # The package parallel seeds a forked process from the clock, unless the generator is L'Ecuyer's.
  # Here each fork gets a seed of its own from the trial's, and the trial's own stream is left as it is.
  seed_forks <- function(...) {
    space <- asNamespace("parallel")
    extend <- function(name, step) {
      usual <- get0(name, space, inherits = FALSE)
      if (is.null(usual)) return()
      unlockBinding(name, space)
      assign(name, function() if (RNGkind()[1] == "L'Ecuyer-CMRG") usual() else step(), space)
      lockBinding(name, space)
    }
    extend("mc.advance.stream", function() forks <<- forks + 1)
    extend("mc.set.stream", function() {
      number <- forks
      seed(stream)
      seed(sample.int(.Machine$integer.max, number + 1, replace = TRUE)[number + 1])
    })
  }
  if (isNamespaceLoaded("parallel")) seed_forks() else setHook(packageEvent("parallel", "onLoad"), seed_forks)

  # `path` has the calls that led from the scenario's truth to this one, such as endpoint("pfs").
  process <- Sys.getpid()
  truth_at <- function(path, names) {
    sapply(names, simplify = FALSE, function(name) {
      function(...) {
        if (Sys.getpid() != process) stop("ask `truth` before forking, and not in mclapply", call. = FALSE)
        steps <- c(path, list(list(name = name, arguments = list(...))))
        send(list(truth = steps))
        reply <- receive()
        if (!is.null(reply$error)) stop(reply$error, call. = FALSE)
        if (!is.null(reply$truth)) return(if (reply$truth) truth_at(steps, names))
        if (is.null(reply$value)) NA_real_ else reply$value
      }
    })
  }

  as_frame <- function(columns, count) {
    attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = c(NA, -count))
    columns
  }

  # The columns hold the trials end to end. Covariates become one matrix, and each endpoint a frame.
  frames <- function(request) {
    offsets <- request$offsets
    covariates <- if (length(request$covariates)) do.call(cbind, unname(request$covariates))
    if (!is.null(covariates)) colnames(covariates) <- names(request$covariates)
    lapply(seq_along(offsets[-1]), function(index) {
      rows <- (offsets[index] + 1L):offsets[index + 1]
      frame <- lapply(request$columns, `[`, rows)
      if (!is.null(covariates)) frame$covariates <- covariates[rows, , drop = FALSE]
      if (length(request$endpoints)) {
        each <- lapply(request$endpoints, function(own) as_frame(lapply(own, `[`, rows), length(rows)))
        frame$endpoints <- as_frame(each, length(rows))
      }
      as_frame(frame, length(rows))
    })
  }

  settled <- function(result, simulated) {
    if (is.atomic(result) && !is.null(names(result))) result <- as.list(result)
    estimand <- if (is.list(result)) result[["estimand"]]
    if (is.list(estimand) && is.function(estimand[["true_value"]])) {
      result[["estimand"]][["true_value"]] <- if (simulated) estimand[["true_value"]](truth)
    }
    result
  }

  loaded <- function() length(loadedNamespaces()) + length(search())

  answer_trials <- function(request) {
    method <- functions[[request$method]]
    trials <- frames(request)
    arguments <- c(request$arguments, if (request$wants_truth) list(truth = if (request$simulated) truth))
    call <- as.call(c(quote(method), quote(trial), arguments))
    answer <- function(index) {
      trial <- trials[[index]]
      seed(request$seeds[index])
      settled(eval(call), request$simulated)
    }
    answer_each(length(trials), answer)
  }

  # A package may draw random numbers or warn as it loads, which only a worker's first trial would see.
  answer_each <- function(count, answer) {
    before <- loaded()
    outcomes <- attempt_each(count, answer)
    list(trials = if (loaded() > before) attempt_each(count, answer) else outcomes)
  }

  generate <- function(request) {
    generator <- generators[[request$generator]][["fun"]]
    call <- as.call(c(quote(generator), request$arguments))
    answer_each(1, function(index) {
      seed(request$seed)
      trial <- eval(call)
      if (!is.list(trial) || is.null(names(trial))) stop("it returned ", class(trial)[1], ", and must return a data frame", call. = FALSE)
      flat(trial)
    })
  }

  # A column that is a matrix or a frame becomes several, such as covariates.age.
  flat <- function(columns, prefix = "") {
    if (is.matrix(columns)) columns <- as.data.frame(columns)
    found <- list()
    for (name in names(columns)) {
      column <- columns[[name]]
      if (is.list(column) || NCOL(column) > 1 || !is.null(colnames(column))) found <- c(found, flat(column, paste0(prefix, name, ".")))
      else found[[paste0(prefix, name)]] <- column
    }
    found
  }

  true_survival <- function(request) {
    truth <- generators[[request$generator]][["truth"]]
    taken <- names(formals(truth))[-(1:2)]
    arguments <- request$arguments[names(request$arguments) %in% taken | "..." %in% taken]
    call <- as.call(c(quote(truth), quote(request$arm), quote(request$time), arguments))
    answer_each(1, function(index) eval(call))
  }

  load_plugin <- function(request) {
    # Scripts often start by tidying up.
    spare_pipes <- function() {
      for (number in setdiff(getAllConnections(), c(0:2, requests, answers))) close(getConnection(number))
    }
    attach(list(closeAllConnections = spare_pipes), name = "survbench", warn.conflicts = FALSE)
    truth <<- truth_at(NULL, unlist(request$truth))
    seed(1)
    used <<- run_plugin(request$source, request$file)
    declared <- declared_in("bench_methods")
    generators <<- declared_in("bench_scenarios")
    functions <<- lapply(declared, `[[`, "fun")
    list(
      methods = lapply(declared, describe_method), generators = lapply(generators, describe_generator),
      files = used$files, versions = versions(used$packages),
      options = deparse(options("contrasts", "na.action", "matprod", "ts.eps"))
    )
  }

  load_packages <- function() {
    for (name in used$packages) suppressPackageStartupMessages(requireNamespace(name, quietly = TRUE))
  }

  functions <- generators <- truth <- used <- NULL
  repeat {
    request <- receive()
    send(switch(request$do,
      load = attempt(load_plugin(request)),
      prepare = attempt(load_packages()),
      trials = answer_trials(request),
      generate = generate(request),
      survival = true_survival(request)
    ))
  }
})
