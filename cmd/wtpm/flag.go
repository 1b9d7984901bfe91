package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// groupAnnotation is the key under which a flag holds the title of its group.
const groupAnnotation = "group"

// group is a set of a command's flags that its help shows under one title.
type group struct {
	cmd   *cobra.Command
	title string
}

// parser turns the text of a flag into a value, or says what is wanted.
type parser[T any] func(string) (T, error)

// value is a flag that is checked as it is parsed.
type value struct {
	completions cobra.CompletionFunc
	set         func(string) error
	text        string
}

func (v *value) Set(text string) error { v.text = text; return v.set(text) }
func (v *value) String() string        { return v.text }
func (v *value) Type() string          { return "value" }

// define adds a flag whose text goes to set. The word in back quotes in usage
// names its value in the help. The shell completes it from completions.
func (g group) define(name, usage string, set func(string) error, completions cobra.CompletionFunc) {
	g.cmd.Flags().Var(&value{set: set, completions: completions}, name, usage)
	g.adopt(name)
}

// offerCompletions gives cobra those of a command and of all below it. Cobra keeps them for ever,
// with all that they refer to, so the worker process must not do this for each request.
func offerCompletions(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if v, own := flag.Value.(*value); own {
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, v.completions) // fails only for a flag that does not exist
		}
	})
	for _, sub := range cmd.Commands() {
		offerCompletions(sub)
	}
}

// toggle adds a flag that needs no value.
func (g group) toggle(target *bool, name, usage string) {
	g.cmd.Flags().BoolVar(target, name, *target, usage)
	g.adopt(name)
}

func (g group) adopt(name string) {
	g.cmd.Flags().Lookup(name).Annotations = map[string][]string{groupAnnotation: {g.title}}
}

// anyFile leaves the completion to the shell.
var anyFile = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)

// file adds a flag that names a file.
func (g group) file(target *string, name, usage string) {
	g.define(name, usage, into(target, parsePath), anyFile)
}

// directory adds a flag that names a directory.
func (g group) directory(target *string, name, usage string) {
	g.define(name, usage, into(target, parsePath), cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs))
}

// option adds a flag that is parsed into target. The shell offers the suggestions.
func option[T any](g group, target *T, name string, parse parser[T], usage string, suggestions ...string) {
	g.define(name, usage, into(target, parse), suggest(suggestions...))
}

// choice adds a flag that takes one of the given words.
func choice[T ~string](g group, target *T, name, usage string, words ...string) {
	option(g, target, name, oneOf[T](words...), usage, words...)
}

func into[T any](target *T, parse parser[T]) func(string) error {
	return func(text string) (err error) {
		*target, err = parse(text)
		return err
	}
}

func suggest(words ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
}

// rule says that a flag, if given, is at fault under a condition.
type rule struct {
	flag   string
	broken bool
	fault  string
}

// check returns a usage error for the first rule that the command line breaks.
func check(cmd *cobra.Command, rules ...rule) error {
	for _, r := range rules {
		if r.broken && cmd.Flags().Changed(r.flag) {
			return usagef("--%s %s", r.flag, r.fault)
		}
	}
	return nil
}
