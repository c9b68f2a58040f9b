// Package num holds the distributions that turn a test into a significance: the
// normal, χ² and Poisson tails. They work on the logarithm of a p-value, which
// stays finite where the p-value itself underflows, from about 39σ.
package num
