// A front end's side of a relay, from nothing but `clearbook export`: node trade.js FOLDER URL KEY EXPIRY
import { readFileSync } from "node:fs";
import { hashTypedData, maxUint256, parseUnits } from "viem";
import { privateKeyToAccount } from "viem/accounts";

const [folder, url, key, expiry] = process.argv.slice(2);
const read = (name) => JSON.parse(readFileSync(`${folder}/${name}`));
const { chain_id, markets } = read("addresses.json");
const { address: market, base, quote } = markets.call;
const { format, domain, types } = read("eip712/call.json");
const account = privateKeyToAccount(key);

async function ask(path, body) {
  const text = JSON.stringify(body, (_, value) => (typeof value === "bigint" ? String(value) : value));
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: text };
  const reply = await fetch(`${url}/api/markets/${market}${path}`, body && post);
  if (!reply.ok) throw new Error((await reply.json()).error);
  return reply.json();
}

async function relay(kind, fields, feeToken) {
  const terms = await ask(`/relay?owner=${account.address}`);
  const message = {
    ...fields,
    owner: account.address,
    nonce: BigInt(terms.next_nonce),
    expiry: BigInt(expiry),
    relay: terms.relay,
    feeToken,
    fee: BigInt(terms.fees[feeToken]),
  };
  const data = { domain: { ...domain, chainId: chain_id, verifyingContract: market }, types, primaryType: kind, message };
  const signature = await account.signTypedData(data);
  let fate = await ask("/messages", { format, kind, chain_id, market, message, signature });
  while (fate.status === "pending") {
    await new Promise((wake) => setTimeout(wake, 200));
    fate = await ask(`/messages/${hashTypedData(data)}`);
  }
  console.log(kind, fate.status);
  return fate;
}

const pair = { base: base.address, quote: quote.address };
const bid = (amount) => ({ side: "buy", ...pair, amount: parseUnits(amount, base.decimals), price: parseUnits("10", 18) });
await relay("Deposit", { token: quote.address, amount: parseUnits("100", quote.decimals) }, quote.address);
await relay("Order", bid("2"), quote.address);
const { order_id } = await relay("Order", bid("3"), quote.address);
await relay("Cancel", { order: BigInt(order_id) }, quote.address);
await relay("Withdrawal", { token: quote.address, amount: maxUint256, to: account.address }, quote.address);
