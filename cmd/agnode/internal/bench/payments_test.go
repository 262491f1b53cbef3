package bench

import (
	"fmt"
	"testing"
	"time"
)

// BenchmarkPayments is `agnode bench --payments` in a form that go test can profile.
func BenchmarkPayments(b *testing.B) {
	for _, clients := range []int{1, 6, 32, 600} {
		b.Run(fmt.Sprint("clients=", clients), func(b *testing.B) {
			for b.Loop() {
				r, err := Payments(b.Context(), PaymentOptions{Payments: 30_000, Clients: clients, BlockTime: 500 * time.Millisecond}, func(int, int) {})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(r.Rate, "payments/s")
				b.ReportMetric(r.Signatures, "signatures/payment")
				b.ReportMetric(r.SignatureSeconds*1e6, "µs/signature")
				b.ReportMetric(r.MedianSeconds, "median-s")
				b.ReportMetric(r.P99Seconds, "p99-s")
			}
		})
	}
}
