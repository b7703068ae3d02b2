# Writes the files of this folder: made-up data in lists that have the shape of a saved model.
library(xts)

values <- cbind(a = sin(1:24), b = cos(3 * 1:24)^3)
months <- seq(as.Date("2001-01-01"), by = "month", length.out = 24)
midnights <- as.POSIXct(format(months), tz = "Europe/Helsinki")
hours <- as.POSIXct("2020-01-01 09:00", tz = "America/New_York") + 3600 * 0:23

model_of <- function(data) {
  spec <- list(p = 1, M = 1, model = "GMVAR", conditional = TRUE, parametrization = "intercept")
  params <- c(0, 0, 0.5, 0, 0, 0.5, 1, 0, 1)
  structure(list(data = data, model = spec, params = params), class = "gsmvar")
}

series <- list(
  xts_date = xts(values, months),
  xts_midnight = xts(values, midnights),
  xts_hours = xts(values, hours),
  xts_quarter = xts(values, as.yearqtr(2001 + 0:23 / 4)),
  zoo_date = zoo(values, months),
  zoo_midnight = zoo(values, midnights),
  zoo_month = zoo(values, as.yearmon(months)),
  zoo_count = zoo(values)
)
for (name in names(series)) saveRDS(model_of(series[[name]]), paste0(name, ".rds"))

fit <- model_of(series$zoo_date)
growth <- function(x, ...) 100 * diff(log(x))
save(growth, fit, file = "function.RData")
saveRDS(list(growth, fit), "list.rds")

# Types that rdata lacks come first, so that the model's references depend on stepping over them.
compiled <- compiler::cmpfun(function(x) { for (i in 1:3) x <- if (x > 1) sum(x) else -x; x })
in_base <- `environment<-`(growth, .BaseNamespaceEnv)
in_package <- `environment<-`(growth, as.environment("package:stats"))
with_promise <- (function(lazy) function() lazy)(1 + 2)
bytes <- structure(as.raw(1:3), note = "three")
suppressWarnings(
  save(compiled, in_base, in_package, with_promise, bytes, fit, file = "workspace.RData")
)
