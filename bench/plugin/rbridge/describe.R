# Running a plugin file, and finding out what it offers and what it depends on.

PACKAGE_LOADERS <- c("::", ":::", "library", "require", "requireNamespace", "loadNamespace")
FILE_READERS <- c("source", "sys.source", "sourceCpp", "dyn.load", "load", "readRDS", "read.csv", "read.table")

# The names and strings that `code` gives as first argument to any of `callees`.
first_arguments <- function(code, callees) {
  found <- NULL
  level <- list(code)
  while (length(level)) { # not by recursion: a long sum is nested deeper than R's stack allows
    level <- level[vapply(level, typeof, "") %in% c("language", "expression", "pairlist")]
    for (call in level[vapply(level, is.call, NA) & lengths(level) > 1]) {
      callee <- if (is.call(call[[1]])) all.names(call[[1]])[3] else all.names(call[[1]]) # f of package::f
      if (any(callee %in% callees) && typeof(call[[2]]) %in% c("symbol", "character")) {
        found <- c(found, as.character(call[[2]]))
      }
    }
    level <- unlist(lapply(level, as.list), recursive = FALSE, use.names = FALSE)
  }
  found
}

# The file that R ran as it started, if any: see ?Startup.
user_profile <- function() {
  chosen <- Sys.getenv("R_PROFILE_USER")
  paths <- path.expand(if (nzchar(chosen)) chosen else c(file.path(Sys.getenv("BENCH_R_FOLDER"), ".Rprofile"), "~/.Rprofile"))
  paths[file.exists(paths)][1]
}

# Returns the files and packages that the plugin used as it ran, and those that its functions name.
run_plugin <- function(text, file) {
  files <- packages <- NULL
  read_names <- function(code) {
    packages <<- c(packages, first_arguments(code, PACKAGE_LOADERS))
    for (path in first_arguments(code, FILE_READERS)) note_file(path)
  }
  note_file <- function(path, is_code = FALSE) {
    if (!is.character(path) || length(path) != 1 || !file.exists(path) || dir.exists(path)) return()
    path <- normalizePath(path)
    if (path %in% files) return()
    files <<- c(files, path)
    if (is_code || grepl("[.][Rr]$", path)) read_names(tryCatch(parse(path, keep.source = FALSE), error = function(e) NULL))
  }
  for (name in c("source", "sys.source")) { # their paths may be computed
    noting <- get(name)
    body(noting) <- call("{", as.call(list(note_file, quote(file))), body(noting))
    assign(name, noting, "survbench")
  }
  code <- parse(text = text, srcfile = file, keep.source = FALSE, encoding = "UTF-8")
  before <- loadedNamespaces()
  note_file(user_profile(), is_code = TRUE)
  read_names(code)
  suppressPackageStartupMessages(eval(code, globalenv()))
  rm(list = c("source", "sys.source"), pos = "survbench")
  list(files = files, packages = setdiff(c(packages, setdiff(loadedNamespaces(), before)), ""))
}

# Of R, the packages, and all that those need. They are read from disk, since loading can take seconds.
versions <- function(packages) {
  found <- list()
  while (length(packages)) {
    name <- packages[1]
    path <- file.path(find.package(name, quiet = TRUE), "Meta", "package.rds")
    about <- if (length(path) && file.exists(path)) readRDS(path)
    if (!is.null(about) && !identical(unname(about$DESCRIPTION["Priority"]), "base")) {
      found[[name]] <- about$DESCRIPTION[["Version"]]
      packages <- c(packages, names(about$Depends), names(about$Imports))
    }
    packages <- setdiff(packages, c(name, names(found)))
  }
  c(list(R = as.character(getRversion())), found)
}

EXAMPLES <- c(
  bench_methods = 'bench_methods <- list("my-test" = function(trial) ...)',
  bench_scenarios = 'bench_scenarios <- list("my-design" = function(n = 200) ...)'
)

# Each entry of `hook` as a list, with its function as `fun`. A file needs one of the two hooks.
declared_in <- function(hook) {
  offered <- get0(hook, globalenv())
  if (is.null(offered) && any(vapply(names(EXAMPLES), exists, NA, globalenv()))) return(list())
  if (!is.list(offered) || !length(offered) || is.null(names(offered))) {
    stop("it must define ", paste(EXAMPLES[if (is.null(offered)) TRUE else hook], collapse = " or "), call. = FALSE)
  }
  if (anyDuplicated(names(offered))) {
    stop(hook, " has '", names(offered)[anyDuplicated(names(offered))], "' twice", call. = FALSE)
  }
  Map(names(offered), offered, f = function(name, entry) {
    if (is.function(entry)) entry <- list(fun = entry)
    is_method <- hook == "bench_methods"
    if (!is.list(entry) || typeof(entry[["fun"]]) != "closure" || (is_method && !length(formals(entry[["fun"]])))) {
      stop("'", name, "' must be a function", if (is_method) "(trial)", ", or a list with one as `fun`", call. = FALSE)
    }
    entry
  })
}

# A constant is given as its `value`. Any other default is left for R to work out at each call.
describe_default <- function(name, fun) {
  defaults <- formals(fun)
  if (identical(defaults[[name]], quote(expr = ))) return(list(required = TRUE))
  default <- defaults[[name]]
  if (is.call(default) && as.character(default[[1]])[1] %in% c("function", "list", "~")) return(list(fixed = TRUE))
  arithmetic <- c("c", "(", "+", "-", "*", "/", "^", ":")
  constant <- all(all.names(default) %in% c(arithmetic, all.vars(default))) &&
    !any(all.vars(default) %in% names(defaults))
  value <- if (constant) tryCatch(eval(default, environment(fun)), error = function(e) NULL)
  if (is.null(value)) return(list())
  if (!is.atomic(value)) return(list(fixed = TRUE))
  matched <- name %in% first_arguments(body(fun), c("match.arg", "arg_match"))
  list(value = value, type = typeof(value), picks_one = matched && !any(grepl("several.ok", deparse(fun))))
}

describe_generator <- function(entry) {
  fun <- entry[["fun"]]
  truth <- entry[["truth"]]
  if (!is.null(truth) && length(formals(truth)) < 2) stop("truth must be a function(arm, time)", call. = FALSE)
  entry[c("fun", "truth")] <- NULL
  for (name in c("null", "independent_censoring")) if (!is.null(names(entry[[name]]))) entry[[name]] <- as.list(entry[[name]])
  keys <- setdiff(names(formals(fun)), "...")
  list(declared = entry, arguments = sapply(keys, describe_default, fun, simplify = FALSE), has_truth = !is.null(truth))
}

describe_method <- function(entry) {
  fun <- entry[["fun"]]
  entry[["fun"]] <- NULL
  for (name in c("exempt", "variants_with", "times")) if (is.character(entry[[name]])) entry[[name]] <- as.list(entry[[name]])
  keys <- setdiff(names(formals(fun))[-1], "...")
  list(declared = entry, arguments = sapply(keys, describe_default, fun, simplify = FALSE))
}
