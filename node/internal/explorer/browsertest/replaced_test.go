package browsertest

import (
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/pow"
)

func TestAReplacedTransactionLeadsToItsReplacement(t *testing.T) {
	d := startDevnet(t, 1)
	payment := client.Payment{To: chain.DevKey().Address(), Amount: 5, Journal: t.TempDir()}
	original := d.send(payment)
	b := d.open(0, "/tx/"+original)
	b.excuse(`status of 404`)
	b.awaitText("main", "waiting in the mempool")

	payment.Fee, payment.Replaces = 7, must(pow.ParseHash(original))(t)
	replacement := d.send(payment)
	b.awaitText("main", "replaced", replacement)
	b.load("/search?q=" + original)
	b.awaitPage("/tx/" + original)
	b.click("main a.hex")
	b.awaitPage("/tx/" + replacement)
}
