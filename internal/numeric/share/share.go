// Package share deals out numbered items in turn.
package share

// Share has the items Index, Index + Of, Index + 2·Of, …
type Share struct{ Index, Of int }

// All is the only share of one.
var All = Share{0, 1}

// Has reports whether an item belongs to the share.
func (s Share) Has(item int) bool { return s.Of == 1 || item%s.Of == s.Index }
