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

time_default_fit <- function() {
  elapsed <- seconds(fit <- do.call("fitGSMAR", c(spec, list(print_res = FALSE))))
  c(elapsed, fit$loglik)
}

time_tests <- function() {
  model <- at_params()
  lags <- c(1, 3, 6, 12)
  length_option <- setNames(list(10000), if (univariate) "nsimu" else "nsim")
  options <- c(list(model, lags_ac = lags, lags_ch = lags, print_res = FALSE), length_option)
  c(seconds(do.call("quantile_residual_tests", options)), model$loglik)
}

time_forecast <- function() {
  model <- at_params()
  c(seconds(predict(model, n_ahead = 12, nsimu = 10000, plot_res = FALSE)), model$loglik)
}

# Seconds for one more pair of 33-step paths: the difference of two runs leaves out the start-up.
time_girf <- function() {
  pattern <- matrix(strsplit(arguments[9], "")[[1]], ncol(y), byrow = TRUE)
  spec$structural_pars <<- list(W = matrix(c(NA, 1, -1, 0)[match(pattern, c("*", "+", "-", "0"))], ncol(y)))
  model <- at_params()
  run <- function(paths) {
    seconds(GIRF(model, which_shocks = ncol(y), N = 32, R1 = paths, R2 = 2, ncores = 1, plot_res = FALSE))
  }
  c((run(1100) - run(100)) / 2000, model$loglik)
}

result <- get(paste0("time_", task))()
cat("\nRESULT", format(result, digits = 12), "\n")
