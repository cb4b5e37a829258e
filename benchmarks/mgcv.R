# Each line of input is a number of rows, then the columns y, w and the controls. The answer is mgcv's p-value for w.
suppressMessages(library(mgcv))

input <- file("stdin", "r")
while (length(numbers <- scan(input, nlines = 1, quiet = TRUE))) {
  d <- as.data.frame(matrix(numbers[-1], nrow = numbers[1]))
  fit <- bam(reformulate(sprintf("s(%s, bs = 'cr')", names(d)[-1]), "V1"), data = d, method = "fREML")
  cat(summary(fit)$s.table["s(V2)", "p-value"], "\n")
  flush(stdout())
}
