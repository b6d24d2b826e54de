// BOOTSTRAP REGISTRY_URL PREFIX: see clients.test.ts. The package sr has no codecs, so one format is enough.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/hamba/avro/v2"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
)

type order struct {
	Name string `avro:"name"`
	Note string `avro:"note"`
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func schemaOf(fields string) sr.Schema {
	return sr.Schema{Schema: `{"type":"record","name":"Order","fields":[` + fields + `]}`}
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	topic := os.Args[3] + "-avro"
	subject := topic + "-value"
	registry := must(sr.NewClient(sr.URLs(os.Args[2])))
	kafka := must(kgo.NewClient(kgo.SeedBrokers(os.Args[1]), kgo.DefaultProduceTopic(topic), kgo.ConsumeTopics(topic)))
	defer kafka.Close()
	check(registry.SetCompatibility(ctx, sr.SetCompatibility{Level: sr.CompatFull}, subject)[0].Err)

	var header sr.ConfluentHeader
	name := `{"name":"name","type":"string"}`
	values := []order{{Name: "first"}, {Name: "second", Note: "noted"}}
	for at, fields := range []string{name, name + `,{"name":"note","type":"string","default":""}`} {
		created := must(registry.CreateSchema(ctx, subject, schemaOf(fields)))
		if must(registry.LookupSchema(ctx, subject, schemaOf(fields))).ID != created.ID {
			panic("the lookup gave another id")
		}
		payload := must(avro.Marshal(avro.MustParse(created.Schema.Schema), values[at]))
		value := append(must(header.AppendEncode(nil, created.ID, nil)), payload...)
		check(kafka.ProduceSync(ctx, &kgo.Record{Value: value}).FirstErr())
	}

	third := schemaOf(`{"name":"name","type":"boolean"}`)
	var refusal *sr.ResponseError
	_, err := registry.CreateSchema(ctx, subject, third)
	if errors.As(err, &refusal) && !must(registry.CheckCompatibility(ctx, subject, -1, third)).Is {
		fmt.Println("avro refused", refusal.StatusCode)
	}
	versions := must(registry.Schemas(ctx, subject))
	fmt.Printf("avro versions %d,%d\n", versions[0].Version, versions[len(versions)-1].Version)

	for read := 0; read < len(values); {
		fetches := kafka.PollFetches(ctx)
		check(fetches.Err())
		for _, record := range fetches.Records() {
			id, payload, err := header.DecodeID(record.Value)
			check(err)
			value := order{Note: "-"}
			check(avro.Unmarshal(avro.MustParse(must(registry.SchemaByID(ctx, id)).Schema), payload, &value))
			fmt.Println("avro read", value.Name, value.Note)
			read++
		}
	}
	check(registry.ResetCompatibility(ctx, subject)[0].Err)
	must(registry.DeleteSubject(ctx, subject, sr.SoftDelete))
	must(registry.DeleteSubject(ctx, subject, sr.HardDelete))
}
