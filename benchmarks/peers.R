# Times one task in uGMAR (one series) or gmvarkit (several), as installed. Called by common.py.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
y <- as.matrix(read.csv(arguments[2])[strsplit(arguments[3], ",")[[1]]])
p <- as.integer(arguments[4])
counts <- as.integer(arguments[5:6])
conditional <- arguments[7] == "True"
params <- as.numeric(strsplit(arguments[8], ",")[[1]])

univariate <- ncol(y) == 1
package <- if (univariate) "uGMAR" else "gmvarkit"
if (!suppressMessages(require(package, character.only = TRUE, quietly = TRUE))) quit(status = 3)
family <- paste0(paste(c("G", "St")[counts > 0], collapse = "-"), if (univariate) "MAR" else "MVAR")
spec <- list(data = drop(y), p = p, M = counts[counts > 0], model = family, conditional = conditional)

seconds <- function(work) system.time(work)[["elapsed"]]
at_params <- function() do.call(if (univariate) "GSMAR" else "GSMVAR", c(spec, list(params = params)))

time_gradient <- function() {
  model <- at_params()
  for (warm_up in 1:2) once <- seconds(get_gradient(model))
  calls <- ceiling(0.3 / max(once, 0.001))
  c(median(replicate(9, seconds(for (i in seq_len(calls)) get_gradient(model)))) / calls, model$loglik)
}

time_round <- function() {
  options <- list(ncalls = 1, ncores = 1, seeds = 1, print_res = FALSE)
  if (!univariate) options <- c(options, list(use_parallel = FALSE, calc_std_errors = FALSE))
  elapsed <- seconds(fit <- do.call(if (univariate) "fitGSMAR" else "fitGSMVAR", c(spec, options)))
  c(elapsed, fit$loglik)
}

result <- switch(task, gradient = time_gradient(), round = time_round())
cat("\nRESULT", format(result, digits = 12), "\n")
