package main

import "go/types"

// exposure is what public packages show of internal ones.
type exposure struct {
	// mentions holds "public name mentions Type" for each signature or field that names an internal type.
	mentions map[string]bool
	// types are the internal types that a user can come by, also through one another.
	types []*types.TypeName
	seen  map[*types.TypeName]bool
}

func exposureOf(public []*types.Package) *exposure {
	e := &exposure{mentions: map[string]bool{}, seen: map[*types.TypeName]bool{}}
	for _, p := range public {
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				e.walk(p.Path()+"."+name, object.Type())
			}
		}
	}
	return e
}

// walk visits what a user can see of a type. Where is its public name, or empty
// within an internal type.
func (e *exposure) walk(where string, t types.Type) {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if isInternal(t.Obj().Pkg()) && where != "" {
			e.mentions[where+" mentions "+t.Obj().Name()] = true
		}
		for argument := range t.TypeArgs().Types() {
			e.walk(where, argument)
		}
		e.declaration(t.Origin())
	case *types.Signature:
		e.constraints(where, t.TypeParams())
		e.walk(where, t.Params())
		e.walk(where, t.Results())
	case *types.Tuple:
		for v := range t.Variables() {
			e.walk(where, v.Type())
		}
	case *types.Struct:
		for field := range t.Fields() {
			if field.Embedded() || field.Exported() { // the members of an embedded field are promoted
				e.walk(within(where, field), field.Type())
			}
		}
	case *types.Interface:
		for method := range t.ExplicitMethods() {
			e.method(where, method)
		}
		for embedded := range t.EmbeddedTypes() {
			e.walk(where, embedded)
		}
	case *types.Union:
		for term := range t.Terms() {
			e.walk(where, term.Type())
		}
	case *types.Map:
		e.walk(where, t.Key())
		e.walk(where, t.Elem())
	case interface{ Elem() types.Type }:
		e.walk(where, t.Elem())
	}
}

func (e *exposure) declaration(t *types.Named) {
	name, where := t.Obj(), ""
	if name.Pkg() == nil || e.seen[name] {
		return
	}
	if e.seen[name] = true; isInternal(name.Pkg()) {
		e.types = append(e.types, name)
	} else {
		where = name.Pkg().Path() + "." + name.Name()
	}
	if opaque(name) {
		return
	}
	e.constraints(where, t.TypeParams())
	e.walk(where, t.Underlying())
	for method := range t.Methods() {
		e.method(where, method)
	}
}

// opaque tells whether a user can only pass nil for a type, so that its members are no promise.
func opaque(name *types.TypeName) bool { return isInternal(name.Pkg()) && name.Name() == "Ledger" }

func (e *exposure) method(where string, method *types.Func) {
	if method.Exported() {
		e.walk(within(where, method), method.Type())
	}
}

func (e *exposure) constraints(where string, parameters *types.TypeParamList) {
	for parameter := range parameters.TypeParams() {
		e.walk(where, parameter.Constraint())
	}
}

func within(where string, member types.Object) string {
	if where == "" {
		return ""
	}
	return where + "." + member.Name()
}
