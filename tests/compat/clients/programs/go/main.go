// The commands of ../../client.ts, through the Go library named by the first argument.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
)

type commands interface {
	create()
	produce(codec string, values []string)
	transact()
	consume(untilInputEnds context.Context)
	inspect()
	delete()
}

type target struct {
	brokers []string
	topic   string
}

func main() {
	where := target{strings.Split(os.Args[2], ","), os.Args[4]}
	client := map[string]commands{"franz-go": withFranz{where}, "sarama": withSarama{where}}[os.Args[1]]
	map[string]func(){
		"create":   client.create,
		"produce":  func() { client.produce(os.Args[5], os.Args[6:]) },
		"transact": client.transact,
		"consume":  func() { client.consume(untilInputEnds()) },
		"member":   func() { withFranz{where}.member(untilInputEnds(), os.Args[5]) },
		"worker":   func() { withFranz{where}.worker(untilInputEnds(), os.Args[5]) },
		"inspect":  client.inspect,
		"delete":   client.delete,
	}[os.Args[3]]()
}

// The argument of consume, if it has one.
func rack() string {
	return strings.Join(os.Args[5:], "")
}

func untilInputEnds() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		must(io.Copy(io.Discard, os.Stdin))
		cancel()
	}()
	return ctx
}

func printList[T any](label string, items []T) {
	fmt.Println(label, strings.Trim(fmt.Sprint(items), "[]"))
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
