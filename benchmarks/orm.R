# Fit rms::orm to CSV files of y and the regressors, for transformation.py.
# Prints the CPU seconds, the coefficients, the thresholds of y and their intercepts.
suppressMessages(library(rms))
for (path in commandArgs(trailingOnly = TRUE)) {
  table <- as.matrix(read.csv(path, header = FALSE))
  y <- table[, 1]
  x <- table[, -1]
  seconds <- system.time(fit <- orm(y ~ x, family = probit))
  cuts <- seq_len(fit$non.slopes)
  lines <- list(sum(seconds[1:2]), coef(fit)[-cuts], sort(unique(y))[cuts], coef(fit)[cuts])
  for (line in lines) cat(format(line, digits = 12), "\n")
}
