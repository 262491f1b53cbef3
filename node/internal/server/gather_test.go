package server

import (
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agnode/agnode/chain"
)

func TestConcurrentRequestsShareAGroupAndGetTheirOwnAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const syncTime = 5 * time.Millisecond
		var g gatherer
		groups := 0
		submit := func(amounts ...uint64) {
			var txs []chain.Transaction
			for _, amount := range amounts {
				txs = append(txs, chain.Transaction{Amount: amount})
			}
			answers := g.join(txs, func(all []chain.Transaction) (answers []error) {
				groups++
				time.Sleep(syncTime)
				for _, tx := range all {
					answers = append(answers, fmt.Errorf("%d", tx.Amount))
				}
				return answers
			})
			if got, want := fmt.Sprint(answers), fmt.Sprint(amounts); got != want {
				t.Errorf("%s was answered with %s", want, got)
			}
		}
		start := time.Now()
		submit(1)
		if submit(2, 3); time.Since(start) != 2*syncTime {
			t.Errorf("a lone client waited %v", time.Since(start))
		}
		var clients sync.WaitGroup
		for client := range uint64(20) {
			clients.Go(func() {
				for i := range uint64(10) {
					submit(client, 100+i)
				}
			})
		}
		if clients.Wait(); groups > 2+11 {
			t.Errorf("200 requests took %d groups", groups-2)
		}
	})
}
