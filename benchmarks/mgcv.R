# For each CSV file in a folder: mgcv's p-value for W, with a smooth term for every column that has ten values or more.
suppressMessages(library(mgcv))

for (file in sort(list.files(commandArgs(TRUE)[1], full.names = TRUE))) {
  d <- read.csv(file)
  names <- setdiff(names(d), "y")
  size <- max(3, min(10, nrow(d) %/% (2 * length(names))))
  smooth <- sapply(d[names], function(column) length(unique(column)) >= 10)
  terms <- ifelse(smooth, sprintf("s(%s, k = %d, bs = 'cr')", names, size), names)
  if (!smooth[["w0"]]) { # a category's indicators are tested together
    d$w <- factor(do.call(paste, d[grep("^w", names, value = TRUE)]))
    terms <- c(terms[!startsWith(names, "w")], "w")
  }
  fit <- summary(bam(reformulate(terms, "y"), data = d, method = "fREML"))
  cat(if (smooth[["w0"]]) fit$s.table["s(w0)", "p-value"] else fit$pTerms.table["w", "p-value"], "\n")
}
