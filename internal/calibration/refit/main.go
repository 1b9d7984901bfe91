// Refit fits the model of the error bars to the recorded histories, writes it into the source, and
// says how its bars hold. It runs in the root of the repository.
package main

import (
	"context"
	"flag"
	"log"
	"os"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/calibration"
)

func main() {
	o := calibration.Options{Shipped: ".", Generated: "out", Progress: func(line string) { log.Print(line) }}
	record := flag.Bool("record", false, "first record the histories anew, from the integrals in out/")
	flag.Func("only", "record only the systems with these `names`", func(names string) error {
		o.Only = strings.Split(names, ",")
		return nil
	})
	flag.Parse()
	if err := refit(o, *record); err != nil {
		log.Fatal(err)
	}
}

func refit(o calibration.Options, record bool) error {
	if record {
		if err := calibration.Rerecord(context.Background(), o); err != nil {
			return err
		}
	}
	records, err := calibration.ReadRecords(o.Shipped)
	if err != nil {
		return err
	}
	model, err := fit(records)
	if err != nil {
		return err
	}
	if err := writeModel(o.Shipped, model); err != nil {
		return err
	}
	return calibration.Write(os.Stdout, calibration.Replay(records, &model))
}
