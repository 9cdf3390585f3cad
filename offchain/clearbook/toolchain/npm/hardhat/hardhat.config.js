// toolchain/hardhat.py passes the network's settings as JSON, which has no big integers.
const network = JSON.parse(process.env.CLEARBOOK_HARDHAT_NETWORK);
for (const account of network.accounts) account.balance = BigInt(account.balance);

export default { networks: { node: network } };
