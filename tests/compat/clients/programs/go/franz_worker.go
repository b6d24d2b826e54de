package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The worker of ../../share-groups.test.ts. A record that it does not answer is accepted by the next poll.
func (f withFranz) worker(ctx context.Context, mode string) {
	answers := map[string]kgo.AckStatus{"ACCEPT": kgo.AckAccept, "RELEASE": kgo.AckRelease, "REJECT": kgo.AckReject}
	client := f.client(
		kgo.ShareGroup(f.topic), kgo.ConsumeTopics(f.topic), kgo.FetchMaxWait(200*time.Millisecond),
		kgo.ShareAckCallback(func(_ *kgo.Client, results kgo.ShareAckResults) { check(results.Error()) }),
	)
	defer client.Close()
	for ctx.Err() == nil {
		fetches := client.PollFetches(ctx)
		if ctx.Err() == nil {
			check(fetches.Err())
		}
		fetches.EachRecord(func(record *kgo.Record) {
			fmt.Println(string(record.Value), record.DeliveryCount())
			if mode == "explicit" {
				record.Ack(answers[strings.Split(string(record.Value), "-")[0]])
			}
		})
		if mode == "explicit" {
			check(client.FlushAcks(background))
		}
	}
}
