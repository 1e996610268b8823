# A study of Picheny, Wagner and Ginsbourger (2012) on the authors' DiceKriging, sharing no code with nkoray.
# Rscript dicekriging_study.R PROBLEM CRITERION KERNEL INITIAL_POINTS NOISE_SD BUDGET SEED prints the regret.
library(DiceKriging)

goldstein_price <- function(u) {
  a <- 4 * u[1] - 2
  b <- 4 * u[2] - 2
  first <- 1 + (a + b + 1)^2 * (19 - 14 * a + 3 * a^2 - 14 * b + 6 * a * b + 3 * b^2)
  second <- 30 + (2 * a - 3 * b)^2 * (18 - 32 * a + 12 * a^2 + 48 * b - 36 * a * b + 27 * b^2)
  (log(first * second) - 8.693) / 2.427
}

rosenbrock4 <- function(u) {
  x <- 15 * u - 5
  (sum(100 * (x[2:4] - x[1:3]^2)^2 + (1 - x[1:3])^2) - 3.827e5) / 3.755e5
}

problems <- list(
  goldstein_price = list(truth = goldstein_price, best = c(0.5, 0.25), ranges = c(0.1, 1)),
  rosenbrock4 = list(truth = rosenbrock4, best = rep(0.4, 4), ranges = c(0.5, 5))
)

maximin_design <- function(n, d) {
  designs <- replicate(500, (replicate(d, sample(n)) - runif(n * d)) / n, simplify = FALSE)
  designs[[which.max(sapply(designs, function(design) min(dist(design))))]]
}

posterior <- function(model, x) predict(model, x, "UK", checkNames = FALSE, light.return = TRUE)

# The likelihood is climbed from a new start and from the last ranges.
fit <- function(x, y, kernel, noise_sd, ranges, last_ranges) {
  from <- function(start) {
    km(
      design = data.frame(x), response = y, covtype = kernel, noise.var = rep(noise_sd^2, length(y)),
      lower = rep(ranges[1], ncol(x)), upper = rep(ranges[2], ncol(x)), parinit = start,
      control = list(trace = FALSE)
    )
  }
  models <- lapply(list(NULL, last_ranges), from)
  models[[which.max(sapply(models, function(model) model@logLik))]]
}

# Each criterion gives a function of points, to be minimized.
low_quantile <- function(model) function(x) with(posterior(model, x), mean + qnorm(0.1) * sd)

reinterpolation <- function(model) {
  smoothed <- posterior(model, model@X)$mean
  covariance <- model@covariance
  for (nugget in c(0, 10^(-12:0))) {
    exact <- try(silent = TRUE, km(
      design = data.frame(model@X), response = smoothed, covtype = covariance@name,
      coef.trend = model@trend.coef, coef.cov = covariance@range.val, coef.var = covariance@sd2,
      nugget = if (nugget > 0) nugget * covariance@sd2
    ))
    if (!inherits(exact, "try-error")) break
  }
  function(x) {
    at <- posterior(exact, x)
    sd <- pmax(at$sd, 1e-12)
    z <- (min(smoothed) - at$mean) / sd
    -sd * (z * pnorm(z) + dnorm(z))
  }
}

# Clouds of points over the whole cube, then ever closer to the five best so far.
search <- function(criterion, x) {
  d <- ncol(x)
  cloud <- rbind(x, matrix(runif(500 * d^2), ncol = d))
  for (width in 0.2 / 2^(0:7)) {
    best <- cloud[order(criterion(cloud))[1:5], ]
    cloud <- rbind(best, pmin(pmax(best[rep(1:5, 40), ] + rnorm(200 * d, sd = width), 0), 1))
  }
  cloud[which.min(criterion(cloud)), ]
}

study <- function(problem, criterion, kernel, initial_points, noise_sd, budget, seed) {
  set.seed(seed)
  x <- maximin_design(initial_points, length(problem$best))
  y <- apply(x, 1, problem$truth) + rnorm(initial_points, sd = noise_sd)
  model <- fit(x, y, kernel, noise_sd, problem$ranges, NULL)
  while (length(y) < budget) {
    point <- search(criterion(model), x)
    x <- rbind(x, point, deparse.level = 0)
    y <- c(y, problem$truth(point) + rnorm(1, sd = noise_sd))
    model <- fit(x, y, kernel, noise_sd, problem$ranges, model@covariance@range.val)
  }
  problem$truth(x[which.min(posterior(model, x)$mean), ]) - problem$truth(problem$best)
}

given <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(given[4:7])
cat(study(
  problems[[given[1]]], list(RI = reinterpolation, MQ10 = low_quantile)[[given[2]]],
  c(gaussian = "gauss", matern32 = "matern3_2")[[given[3]]], numbers[1], numbers[2], numbers[3], numbers[4]
), "\n")
