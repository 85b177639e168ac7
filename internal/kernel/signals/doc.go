// Package signals does with signals what package os/signal cannot: it restores a
// default action, and catches a signal with its sender and without a thread.
package signals
