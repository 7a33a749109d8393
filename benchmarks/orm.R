# Fit rms::orm to a CSV file of y and the regressors, for bench_transformation.py.
# Prints the CPU seconds, the coefficients, then each threshold of y and its intercept.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(rms))
for (path in arguments[-1]) {
  table <- as.matrix(read.csv(path, header = FALSE))
  y <- table[, 1]
  x <- table[, -1]
  call <- bquote(orm(y ~ x, family = .(as.name(arguments[1]))))
  seconds <- system.time(fit <- eval(call))
  cuts <- seq_len(fit$non.slopes)
  lines <- list(sum(seconds[1:2]), coef(fit)[-cuts], fit$yunique[cuts], coef(fit)[cuts])
  for (line in lines) cat(format(line, digits = 12), "\n")
}
