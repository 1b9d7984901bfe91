// Package report presents problems, progress and results: as text for people,
// and as the JSON record that programs and plots read.
package report
