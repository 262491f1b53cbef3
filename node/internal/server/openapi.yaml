openapi: 3.0.3
info:
  title: agnode
  version: "1"
  description: |
    The HTTP API of one agnode. Later releases only add to it, so ignore fields
    and error codes that you do not know.

    Amounts are whole numbers below 2⁶⁴, and work can be larger still. If your JSON
    parser rounds big integers, add `?amounts=string` to any route, and every
    `Amount` comes as a string of digits. A request may always write one that way.
    Times are Unix milliseconds.

    A list takes `from` and `limit`, and its answer has `next` if more follows.
    An item that stays in a list is on one of its pages, however the list changes.
    Every failure is an `Error`. A request from another site's page is refused,
    unless the node was given that origin with --cors.

    The /v1/devnet routes answer not_found on a node that is not part of a devnet.
    Their operations run one at a time, and each answers once its effect shows on
    every running node that can be reached. They refuse fields that they do not know.
servers:
  - url: /
paths:
  /v1/status:
    get:
      operationId: status
      summary: The node and its tip
      responses:
        "200": {description: The status, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/health:
    get:
      operationId: health
      summary: Succeeds while the node can read its store, and fails with `stuck` once it has been unable to add blocks for 10 s
      responses:
        "200":
          description: The node is well, however old its tip
          content:
            application/json:
              schema:
                type: object
                required: [height]
                properties:
                  height: {$ref: "#/components/schemas/Count"}
                  clock: {$ref: "#/components/schemas/ClockWarning"}
        default: {$ref: "#/components/responses/Error"}
  /v1/genesis:
    get:
      operationId: genesis
      summary: The network's genesis file
      parameters: [{$ref: "#/components/parameters/Amounts"}]
      responses:
        "200": {description: A file for --genesis, content: {application/json: {schema: {$ref: "#/components/schemas/Genesis"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/openapi.yaml:
    get:
      operationId: openapi
      summary: This file
      responses:
        "200": {description: This file, content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/events:
    get:
      operationId: events
      summary: Server-sent events for blocks and reorgs
      description: |
        A `block` event holds a `BlockSummary`, for a block added on any branch.
        A `reorg` event holds a `Reorg`, and follows the blocks that caused it.
        Of a batch that a sync adds, only the last 128 blocks are sent. Nothing
        is replayed, and a client that falls 1,024 events behind is dropped.
      responses:
        "200": {description: The stream, content: {text/event-stream: {}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/blocks:
    get:
      operationId: listBlocks
      summary: A block and its ancestors, the highest first
      parameters:
        - {name: from, in: query, description: "A height, an ID or `tip`", schema: {type: string, default: tip}}
        - $ref: "#/components/parameters/Limit"
      responses:
        "200":
          description: A page of blocks
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {items: {type: array, items: {$ref: "#/components/schemas/BlockSummary"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: submitBlock
      summary: Verify a mined block, store it and gossip it
      security: [{}, {token: []}]
      requestBody:
        required: true
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: The block is on disk
          content:
            application/json:
              schema:
                type: object
                required: [id, height, tip]
                properties:
                  id: {$ref: "#/components/schemas/Hash"}
                  height: {$ref: "#/components/schemas/Count"}
                  tip: {type: boolean, description: "False if it lost a race, and waits on a side branch"}
        default: {$ref: "#/components/responses/Error"}
  /v1/blocks/{block}:
    get:
      operationId: getBlock
      summary: A block with its proof
      description: The proof is rebuilt for each request, so this route is rate limited.
      parameters: [{$ref: "#/components/parameters/Block"}]
      responses:
        "200": {description: The block, content: {application/json: {schema: {$ref: "#/components/schemas/Block"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/blocks/{block}/raw:
    get:
      operationId: getRawBlock
      summary: A whole block as it is gossiped; rate limited
      parameters: [{$ref: "#/components/parameters/Block"}]
      responses:
        "200": {$ref: "#/components/responses/Attachment"}
        default: {$ref: "#/components/responses/Error"}
  /v1/blocks/{block}/transactions:
    get:
      operationId: listBlockTransactions
      summary: A block's transactions, in order
      parameters:
        - $ref: "#/components/parameters/Block"
        - {name: address, in: query, description: Only those from or to this address, schema: {$ref: "#/components/schemas/Address"}}
        - $ref: "#/components/parameters/From"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Amounts"
      responses:
        "200": {$ref: "#/components/responses/Transactions"}
        default: {$ref: "#/components/responses/Error"}
  /v1/branches:
    get:
      operationId: listBranches
      summary: The side branches that the node remembers, the latest first
      parameters: [{$ref: "#/components/parameters/From"}, {$ref: "#/components/parameters/Limit"}]
      responses:
        "200":
          description: A page of branches
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {items: {type: array, items: {$ref: "#/components/schemas/Branch"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/work:
    get:
      operationId: getWork
      summary: A block to mine
      description: Set the header's time, nonce and proof hash, and POST the block to /v1/blocks.
      security: [{}, {token: []}]
      parameters:
        - {name: reward_to, in: query, description: By default whom the node pays, schema: {$ref: "#/components/schemas/Address"}}
        - {name: after, in: query, description: Wait up to 20 s for work with another ID than this, schema: {type: string}}
      responses:
        "200": {description: The work, content: {application/json: {schema: {$ref: "#/components/schemas/Work"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/transactions:
    post:
      operationId: submitTransaction
      summary: Store a signed transaction in the mempool, and relay it
      description: |
        The answer comes once the transaction is on disk. It replaces a pending one
        with the same sender and sequence number if it pays a tenth more.
      parameters: [{$ref: "#/components/parameters/Replace"}]
      security: [{}, {token: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SignedTransaction"}}}
      responses:
        "200": {description: It waits for a block, content: {application/json: {schema: {$ref: "#/components/schemas/Placement"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/transactions/{tx}:
    get:
      operationId: getTransaction
      summary: A transaction on the main chain or in the mempool
      description: One that was replaced is `not_found`, and the error's `replaced_by` names its replacement.
      parameters: [{$ref: "#/components/parameters/Tx"}, {$ref: "#/components/parameters/Amounts"}]
      responses:
        "200":
          description: The transaction, and where it is
          content:
            application/json:
              schema: {allOf: [{$ref: "#/components/schemas/Placement"}, {$ref: "#/components/schemas/SignedTransaction"}]}
        default: {$ref: "#/components/responses/Error"}
  /v1/transactions/{tx}/data:
    get:
      operationId: getTransactionData
      summary: The bytes that a transaction published
      parameters: [{$ref: "#/components/parameters/Tx"}]
      responses:
        "200": {$ref: "#/components/responses/Attachment"}
        default: {$ref: "#/components/responses/Error"}
  /v1/transactions/{tx}/receipt:
    get:
      operationId: getReceipt
      summary: A proof that a transaction is in a block; rate limited
      parameters: [{$ref: "#/components/parameters/Tx"}, {$ref: "#/components/parameters/Amounts"}]
      responses:
        "200": {description: A file for verify --receipt, content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/mempool:
    get:
      operationId: listMempool
      summary: The pending transactions, in the order that a miner takes them
      parameters: [{$ref: "#/components/parameters/From"}, {$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Amounts"}]
      responses:
        "200": {$ref: "#/components/responses/Transactions"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: submitTransactions
      summary: Submit up to 4,096 signed transactions, in up to 2 MiB of JSON
      description: Each is treated as by POST /v1/transactions, in any order. One that is refused does not stop the others.
      security: [{}, {token: []}]
      parameters: [{$ref: "#/components/parameters/Replace"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [transactions]
              properties:
                transactions: {type: array, maxItems: 4096, items: {$ref: "#/components/schemas/SignedTransaction"}}
      responses:
        "200":
          description: One result for each transaction, in their order. Those without an error are on disk.
          content:
            application/json:
              schema:
                type: object
                required: [results]
                properties:
                  results:
                    type: array
                    items:
                      type: object
                      required: [tx]
                      properties:
                        tx: {$ref: "#/components/schemas/Hash"}
                        error: {$ref: "#/components/schemas/Error/properties/error"}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/{address}:
    get:
      operationId: getAccount
      summary: An account at the tip; one never seen is all zeros
      parameters: [{$ref: "#/components/parameters/Address"}, {$ref: "#/components/parameters/Amounts"}]
      responses:
        "200": {description: The account, content: {application/json: {schema: {$ref: "#/components/schemas/Account"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/{address}/history:
    get:
      operationId: listHistory
      summary: The blocks that involved an account, the latest first
      parameters:
        - $ref: "#/components/parameters/Address"
        - $ref: "#/components/parameters/From"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Amounts"
      responses:
        "200":
          description: A page of blocks
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {items: {type: array, items: {$ref: "#/components/schemas/Activity"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/peers:
    get:
      operationId: listPeers
      summary: The connected nodes, the longest connected first
      parameters: [{$ref: "#/components/parameters/From"}, {$ref: "#/components/parameters/Limit"}]
      responses:
        "200":
          description: A page of peers
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {items: {type: array, items: {$ref: "#/components/schemas/Peer"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/bans:
    get:
      operationId: listBans
      summary: The peers that are refused for a time, and why
      parameters: [{$ref: "#/components/parameters/From"}, {$ref: "#/components/parameters/Limit"}]
      responses:
        "200":
          description: A page of bans
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {items: {type: array, items: {$ref: "#/components/schemas/Ban"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet:
    get:
      operationId: getDevnet
      summary: The devnet that the node belongs to; not_found on any other node
      responses:
        "200": {$ref: "#/components/responses/Devnet"}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/accounts:
    get:
      operationId: listDevnetAccounts
      summary: The well-known accounts that the devnet's genesis funds, with their keys
      security: [{}, {token: []}]
      parameters: [{$ref: "#/components/parameters/Amounts"}]
      responses:
        "200":
          description: The dev account, and then those of --accounts
          content:
            application/json:
              schema: {type: object, required: [accounts], properties: {accounts: {type: array, items: {$ref: "#/components/schemas/DevnetAccount"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/mining:
    post:
      operationId: setDevnetMining
      summary: Choose when the devnet mines without being asked
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [mode]
              properties:
                mode: {$ref: "#/components/schemas/MiningMode"}
      responses:
        "200": {$ref: "#/components/responses/Devnet"}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/mine:
    post:
      operationId: mineDevnet
      summary: Mine an exact number of blocks
      description: |
        The request has no time limit, and GET /v1/devnet shows its progress.
        Closing the connection stops the mining, and keeps the blocks so far.
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [blocks]
              properties:
                blocks: {type: integer, minimum: 1}
                node: {type: integer, description: "The node that mines; by default the one that is asked"}
      responses:
        "200": {description: Every node that the miner reaches has the blocks, content: {application/json: {schema: {$ref: "#/components/schemas/Mined"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/snapshot:
    post:
      operationId: snapshotDevnet
      summary: Save every node's tip and mempool, replacing any snapshot of that name
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {type: string, description: "Up to 100 bytes of letters, digits and _ . : + -"}
      responses:
        "200": {description: The snapshot is on disk, content: {application/json: {schema: {$ref: "#/components/schemas/Snapshot"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/revert:
    post:
      operationId: revertDevnet
      summary: Return every node to a snapshot
      description: |
        Connected peers from outside the devnet are cut off until it is healed.
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {type: string, description: "Up to 100 bytes of letters, digits and _ . : + -"}
      responses:
        "200": {description: Every node is back, content: {application/json: {schema: {$ref: "#/components/schemas/Reverted"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/reorg:
    post:
      operationId: reorgDevnet
      summary: Replace the last blocks with a branch of empty blocks that is one longer
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [depth]
              properties:
                depth: {type: integer, minimum: 1, description: How many blocks to replace}
                drop: {type: array, items: {type: string}, description: IDs of transactions in them that must not return to the mempool}
                node: {type: integer, description: "The node that mines; by default the one that is asked"}
      responses:
        "200": {description: Every node that the miner reaches has switched, content: {application/json: {schema: {$ref: "#/components/schemas/Reorged"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/stop:
    post:
      operationId: stopDevnetNode
      summary: Stop one node
      description: |
        If it is node 0 or the node that is asked, its port goes on serving the
        /v1/devnet routes, and closes the connection of any other request.
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [node]
              properties:
                node: {type: integer}
      responses:
        "200": {$ref: "#/components/responses/Devnet"}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/start:
    post:
      operationId: startDevnetNode
      summary: Start a stopped node on the same ports, and wait until it has caught up
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [node]
              properties:
                node: {type: integer}
      responses:
        "200": {$ref: "#/components/responses/Devnet"}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/link:
    post:
      operationId: setDevnetLink
      summary: Slow one link between two nodes, or all of them
      description: |
        Both limits apply to each direction. 0 lifts a limit, and one that is left out stays as it is.
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                nodes: {type: array, items: {type: integer}, description: "The two ends of one link; by default every link"}
                delay_ms: {type: integer, minimum: 0, maximum: 2000}
                bits_per_second: {type: integer, description: "0, or at least 64000"}
      responses:
        "200": {$ref: "#/components/responses/Devnet"}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/partition:
    post:
      operationId: partitionDevnet
      summary: Split the devnet; the nodes that no group names form one more
      security: [{}, {token: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [groups], properties: {groups: {$ref: "#/components/schemas/Groups"}}}
      responses:
        "200": {$ref: "#/components/responses/Devnet"}
        default: {$ref: "#/components/responses/Error"}
  /v1/devnet/heal:
    post:
      operationId: healDevnet
      summary: Rejoin the devnet, let outside peers back in, and wait until its nodes agree
      security: [{}, {token: []}]
      responses:
        "200":
          description: They agree
          content:
            application/json:
              schema:
                type: object
                required: [depth, height, tip]
                properties:
                  depth: {type: integer, description: Of the deepest reorg that it took}
                  tied: {type: boolean, description: "True if other nodes keep another tip with equal work, until the next block"}
                  height: {$ref: "#/components/schemas/Count"}
                  tip: {$ref: "#/components/schemas/Hash"}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      operationId: metrics
      summary: Prometheus metrics; the node's own start with agnode_
      responses:
        "200": {description: The metrics, content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Error"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: "Needed if the node was given --token, or listens off loopback"}
  parameters:
    Block: {name: block, in: path, required: true, description: "A height on the main chain, an ID on any branch, or `tip`", schema: {type: string}}
    Tx: {name: tx, in: path, required: true, description: "An ID in either letter case, with or without 0x", schema: {type: string}}
    Address: {name: address, in: path, required: true, schema: {type: string}}
    From: {name: from, in: query, description: The `next` of the page before, schema: {type: string}}
    Amounts: {name: amounts, in: query, description: How to write each Amount, schema: {type: string, enum: [number, string], default: number}}
    Replace: {name: replace, in: query, description: "If false, a sequence number that is taken is refused whatever the fee", schema: {type: boolean, default: true}}
    Limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 200, default: 50}}
  responses:
    Error:
      description: A failure
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Attachment:
      description: Bytes, marked as a download
      content: {application/octet-stream: {schema: {type: string, format: binary}}}
    Transactions:
      description: A page of transactions
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {items: {type: array, items: {$ref: "#/components/schemas/TransactionSummary"}}}
    Devnet:
      description: The devnet
      content: {application/json: {schema: {$ref: "#/components/schemas/Devnet"}}}
  schemas:
    Hash: {type: string, pattern: "^[0-9a-f]{64}$"}
    Hex: {type: string, pattern: "^([0-9a-f]{2})*$"}
    Address: {type: string, pattern: "^agn[a-z2-7]{58}$"}
    Count: {type: integer, minimum: 0}
    Amount:
      description: A whole number below 2⁶⁴; with ?amounts=string, its digits
      oneOf: [{type: integer, minimum: 0}, {type: string, pattern: "^[0-9]+$"}]
    MiningMode: {type: string, enum: [auto, manual, instant]}
    Groups: {type: array, items: {type: array, items: {type: integer}}, description: Node numbers}
    Page:
      type: object
      required: [items]
      properties:
        next: {type: string, description: "The `from` of the next page, if there is one"}
    Error:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [code, message]
          properties:
            code:
              type: string
              description: |
                400 `bad_request`; 401 `unauthorized`; 403 `forbidden`; 404 `not_found`;
                405 `method_not_allowed`; 409 `known`, `sequence_taken`, `stale` or `not_yet`;
                413 `too_large`; 422 `invalid` or `insufficient_funds`; 429 `busy`;
                500 `internal`; 503 `mempool_full` or `stuck`.
            message: {type: string}
            hint: {type: string, description: What to do about it}
            replaced_by: {$ref: "#/components/schemas/Hash"}
    ClockWarning:
      type: object
      description: Present only while blocks wait because they are dated ahead of the node's clock
      required: [behind_ms, message]
      properties:
        behind_ms: {type: integer, description: How far the clock is behind them}
        message: {type: string}
    Status:
      type: object
      required: [network, genesis, height, tip, tip_time_ms, total_work, difficulty, sync_target, joining, mempool, peers,
        peer_id, addrs, mining, attempts, reward_to, kernel, version, devnet]
      properties:
        network: {type: string, description: The genesis's name}
        clock: {$ref: "#/components/schemas/ClockWarning"}
        genesis: {$ref: "#/components/schemas/Hash"}
        height: {$ref: "#/components/schemas/Count"}
        tip: {$ref: "#/components/schemas/Hash"}
        tip_time_ms: {$ref: "#/components/schemas/Count"}
        total_work: {$ref: "#/components/schemas/Count"}
        difficulty: {type: integer, description: Of the next block}
        sync_target: {type: integer, description: "The height that it is catching up to, or 0"}
        joining: {type: boolean, description: "It has just started, and cannot yet tell how far behind it is"}
        mempool: {$ref: "#/components/schemas/Count"}
        peers: {$ref: "#/components/schemas/Count"}
        peer_id: {type: string}
        addrs: {type: array, items: {type: string}, description: Multiaddrs for --peer}
        mining: {type: boolean}
        attempts: {type: integer, description: "By its own miner, since it started"}
        reward_to: {$ref: "#/components/schemas/Address"}
        kernel: {type: string}
        version: {type: string}
        devnet: {type: boolean, description: Whether the /v1/devnet routes work}
    Genesis:
      type: object
      required: [version, name, time_ms, masks, block_time_ms, window, difficulty, min_difficulty, fixed, reward, funds]
      properties:
        version: {type: integer}
        name: {type: string}
        time_ms: {$ref: "#/components/schemas/Count"}
        masks: {$ref: "#/components/schemas/Count"}
        block_time_ms: {$ref: "#/components/schemas/Count"}
        window: {$ref: "#/components/schemas/Count"}
        difficulty: {$ref: "#/components/schemas/Count"}
        min_difficulty: {$ref: "#/components/schemas/Count"}
        fixed: {type: boolean}
        reward: {$ref: "#/components/schemas/Amount"}
        funds: {type: object, additionalProperties: {$ref: "#/components/schemas/Amount"}}
    Header:
      type: object
      required: [version, parent, height, time_ms, target, miner, tx_root, payload_hash, nonce, proof_hash]
      properties:
        version: {type: integer}
        parent: {$ref: "#/components/schemas/Hash"}
        height: {$ref: "#/components/schemas/Count"}
        time_ms: {$ref: "#/components/schemas/Count"}
        target: {$ref: "#/components/schemas/Hash"}
        miner: {$ref: "#/components/schemas/Address"}
        tx_root: {$ref: "#/components/schemas/Hash"}
        payload_hash: {$ref: "#/components/schemas/Hash"}
        nonce: {type: string, pattern: "^[0-9]+$", description: In decimal}
        proof_hash: {$ref: "#/components/schemas/Hash"}
    BlockSummary:
      allOf:
        - $ref: "#/components/schemas/Header"
        - required: [id, difficulty, total_work, confirmations, transactions, plain_bytes, payload_bytes]
          properties:
            id: {$ref: "#/components/schemas/Hash"}
            difficulty: {$ref: "#/components/schemas/Count"}
            total_work: {$ref: "#/components/schemas/Count"}
            confirmations: {type: integer, description: "1 at the tip, and 0 on a side branch"}
            transactions: {$ref: "#/components/schemas/Count"}
            plain_bytes: {type: integer, description: The size of the transactions}
            payload_bytes: {type: integer, description: The size of their code}
    Block:
      allOf:
        - $ref: "#/components/schemas/BlockSummary"
        - required: [work_seed, proof, proof_bits, agnentropy_bits]
          properties:
            work_seed: {$ref: "#/components/schemas/Hash"}
            proof: {$ref: "#/components/schemas/Hex"}
            proof_bits: {type: integer, description: The length of the proof before padding}
            agnentropy_bits: {type: number, description: Of its masks}
    Branch:
      type: object
      required: [head, fork, fork_height]
      properties:
        head: {$ref: "#/components/schemas/BlockSummary"}
        fork: {$ref: "#/components/schemas/Hash"}
        fork_height: {$ref: "#/components/schemas/Count"}
    Reorg:
      type: object
      required: [depth, fork, fork_height, old_tip, tip, height]
      properties:
        depth: {type: integer, description: How many blocks left the main chain}
        fork: {$ref: "#/components/schemas/Hash"}
        fork_height: {$ref: "#/components/schemas/Count"}
        old_tip: {$ref: "#/components/schemas/Hash"}
        tip: {$ref: "#/components/schemas/Hash"}
        height: {$ref: "#/components/schemas/Count"}
    Work:
      type: object
      required: [id, header, payload, now_ms]
      properties:
        id: {$ref: "#/components/schemas/Hash"}
        header: {$ref: "#/components/schemas/Header"}
        payload: {$ref: "#/components/schemas/Hex"}
        now_ms: {type: integer, description: "The node's clock, which is the one that counts"}
    Payment:
      type: object
      required: [from, to, amount, fee, sequence]
      properties:
        from: {$ref: "#/components/schemas/Address"}
        to: {$ref: "#/components/schemas/Address"}
        amount: {$ref: "#/components/schemas/Amount"}
        fee: {$ref: "#/components/schemas/Amount"}
        sequence: {$ref: "#/components/schemas/Count"}
    SignedTransaction:
      allOf:
        - $ref: "#/components/schemas/Payment"
        - required: [data, signature]
          properties:
            data: {$ref: "#/components/schemas/Hex"}
            signature: {$ref: "#/components/schemas/Hex"}
    TransactionSummary:
      allOf:
        - $ref: "#/components/schemas/Payment"
        - required: [tx, data_bytes]
          properties:
            tx: {$ref: "#/components/schemas/Hash"}
            id: {allOf: [{$ref: "#/components/schemas/Hash"}], description: The same as tx}
            data_bytes: {$ref: "#/components/schemas/Count"}
    Placement:
      type: object
      required: [tx, confirmations]
      properties:
        tx: {$ref: "#/components/schemas/Hash"}
        block: {$ref: "#/components/schemas/Hash"}
        height: {$ref: "#/components/schemas/Count"}
        confirmations: {type: integer, description: "0 in the mempool, where it has no block and no height"}
    Receipt:
      type: object
      required: [version, network, tx, transaction, path, header, proof, confirmations, later]
      properties:
        version: {type: integer}
        network: {$ref: "#/components/schemas/Hash"}
        tx: {$ref: "#/components/schemas/Hash"}
        transaction: {$ref: "#/components/schemas/SignedTransaction"}
        path:
          type: array
          items:
            type: object
            required: [sibling, left]
            properties: {sibling: {$ref: "#/components/schemas/Hash"}, left: {type: boolean}}
        header: {$ref: "#/components/schemas/Header"}
        proof: {$ref: "#/components/schemas/Hex"}
        confirmations: {$ref: "#/components/schemas/Count"}
        later: {type: array, items: {$ref: "#/components/schemas/Header"}}
    Account:
      type: object
      required: [address, balance, sequence, spendable, next_sequence, dev_key]
      properties:
        address: {$ref: "#/components/schemas/Address"}
        balance: {$ref: "#/components/schemas/Amount"}
        sequence: {type: integer, description: How many of its transactions are in blocks}
        spendable: {allOf: [{$ref: "#/components/schemas/Amount"}], description: "The balance, less what its pending transactions will take"}
        next_sequence: {type: integer, description: "For a new transaction, after those"}
        incoming: {allOf: [{$ref: "#/components/schemas/Amount"}], description: "What pending transactions would pay it, which it cannot spend yet"}
        dev_key: {type: boolean, description: "Its key is public, so anyone can spend from it"}
    Activity:
      type: object
      required: [block, height, time_ms, mined, transactions, balance_before, balance]
      properties:
        block: {$ref: "#/components/schemas/Hash"}
        height: {$ref: "#/components/schemas/Count"}
        time_ms: {$ref: "#/components/schemas/Count"}
        mined: {type: boolean, description: The account is the block's miner}
        transactions: {type: integer, description: "In the block, whoever made them"}
        balance_before: {$ref: "#/components/schemas/Amount"}
        balance: {$ref: "#/components/schemas/Amount"}
    Peer:
      type: object
      required: [id, addr, inbound, since_ms, height, tip]
      properties:
        id: {type: string}
        addr: {type: string}
        inbound: {type: boolean}
        since_ms: {$ref: "#/components/schemas/Count"}
        height: {type: integer, description: As it claims}
        tip: {$ref: "#/components/schemas/Hash"}
    Ban:
      type: object
      required: [id, reason, until_ms]
      properties:
        id: {type: string}
        reason: {type: string}
        until_ms: {$ref: "#/components/schemas/Count"}
    Devnet:
      type: object
      required: [nodes, groups]
      properties:
        groups: {$ref: "#/components/schemas/Groups"}
        split_ms: {type: integer, description: "When it was last partitioned, if ever"}
        mining: {$ref: "#/components/schemas/MiningMode"}
        progress:
          type: object
          description: Present while blocks that were asked for are being mined
          required: [node, mined, blocks]
          properties: {node: {type: integer}, mined: {type: integer}, blocks: {type: integer}}
        snapshots: {type: array, items: {$ref: "#/components/schemas/Snapshot"}, description: The oldest first}
        links:
          type: array
          description: The links that are slowed
          items:
            type: object
            required: [nodes, delay_ms, bits_per_second]
            properties:
              nodes: {type: array, items: {type: integer}}
              delay_ms: {$ref: "#/components/schemas/Count"}
              bits_per_second: {type: integer, description: 0 is no limit}
        cut_off: {type: array, items: {type: string}, description: IDs of the outside peers that are refused since a revert}
        forks:
          type: array
          description: Branches that other nodes mine on or have given up, and that the answering node does not hold
          items:
            type: object
            required: [nodes, fork, fork_height, height, blocks]
            properties:
              nodes: {type: array, items: {type: integer}}
              fork: {$ref: "#/components/schemas/Hash"}
              fork_height: {$ref: "#/components/schemas/Count"}
              height: {$ref: "#/components/schemas/Count"}
              blocks: {type: array, items: {$ref: "#/components/schemas/Hash"}, description: "Its last 24 at most, the highest first"}
              dropped_ms: {type: integer, description: "When they gave it up, if they have"}
        nodes:
          type: array
          items:
            type: object
            required: [url, addr, reward_to, height, tip]
            properties:
              url: {type: string}
              stopped: {type: boolean}
              addr: {type: string}
              reward_to: {$ref: "#/components/schemas/Address"}
              height: {$ref: "#/components/schemas/Count"}
              tip: {$ref: "#/components/schemas/Hash"}
    DevnetAccount:
      type: object
      required: [name, address, secret, key_file, amount]
      properties:
        name: {type: string}
        address: {$ref: "#/components/schemas/Address"}
        secret: {type: string, description: "The 32-byte Ed25519 seed in hex, which anyone can derive from the name"}
        key_file: {type: string, description: A path on the machine that runs the devnet}
        amount: {allOf: [{$ref: "#/components/schemas/Amount"}], description: Its opening balance}
    Mined:
      type: object
      required: [node, blocks, height, tip]
      properties:
        node: {type: integer}
        blocks: {$ref: "#/components/schemas/Count"}
        height: {type: integer, description: Of the last of the blocks}
        tip: {$ref: "#/components/schemas/Hash"}
    Snapshot:
      type: object
      description: If the nodes differed, the figures are those of the node with the most work.
      required: [name, time_ms, height, tip, mempool]
      properties:
        name: {type: string}
        time_ms: {type: integer, description: When it was taken}
        height: {$ref: "#/components/schemas/Count"}
        tip: {$ref: "#/components/schemas/Hash"}
        mempool: {type: integer, description: How many transactions were pending}
    Reverted:
      allOf:
        - $ref: "#/components/schemas/Snapshot"
        - properties:
            cut_off: {type: array, items: {type: string}, description: IDs of the outside peers that are refused until the devnet is healed}
    Reorged:
      allOf:
        - $ref: "#/components/schemas/Reorg"
        - required: [returned, dropped]
          properties:
            returned: {type: array, items: {$ref: "#/components/schemas/Hash"}, description: The transactions that went back to the mempool}
            dropped: {type: array, items: {$ref: "#/components/schemas/Hash"}, description: "The others, dropped on request or refused by the mempool"}
