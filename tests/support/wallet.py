"""A browser wallet that announces itself by EIP-6963, and signs with a real key."""

import json

from support.site import send_with, sign_typed

_ANNOUNCE = """(() => {
    const listeners = {};
    const provider = {
        on: (name, listener) => (listeners[name] ??= new Set()).add(listener),
        removeListener: (name, listener) => listeners[name]?.delete(listener),
        async request({ method, params }) {
            const { result, error, event, hangs } = await window.askWallet(method, params ?? []);
            if (hangs) await new Promise(() => {});
            if (error) throw error;
            for (const listener of listeners[event] ?? []) listener();
            return result;
        },
    };
    const info = { name: "Test wallet", rdns: "example.test", uuid: "1", icon: "" };
    const announce = () => dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail: { info, provider } }));
    addEventListener("eip6963:requestProvider", announce);
})()"""
_PROMPTS = ("eth_requestAccounts", "eth_sendTransaction", "eth_signTypedData_v4", "wallet_switchEthereumChain")

REJECT = {"error": {"code": 4001, "message": "User rejected the request."}}
IGNORE = {"hangs": True}


class Wallet:
    """It agrees to every prompt, once it has given those in `answers`. A function there runs, and it agrees."""

    def __init__(self, page, net, account):
        self.net, self.account, self.chain_id = net, account, net.chain_id
        self.answers, self.sent, self.signed, self.is_connected = [], [], [], False
        page.expose_function("askWallet", self._ask)
        page.add_init_script(_ANNOUNCE)

    def _ask(self, method, params):
        if method in _PROMPTS and self.answers:
            if not callable(answer := self.answers.pop(0)):
                return answer
            answer()
        match method:
            case "eth_chainId":
                return {"result": hex(self.chain_id)}
            case "eth_requestAccounts" | "eth_accounts":
                self.is_connected |= method == "eth_requestAccounts"
                return {"result": [self.account.address.lower()] * self.is_connected}
            case "wallet_switchEthereumChain":
                self.chain_id = int(params[0]["chainId"], 16)
                return {"event": "chainChanged"}
            case "eth_sendTransaction" if int(params[0]["chainId"], 16) == self.chain_id:
                self.sent.append(params[0])
                return {"result": send_with(self.net, self.account, params[0])}
            case "eth_signTypedData_v4":
                self.signed.append(json.loads(params[1]))
                return {"result": sign_typed(self.account, self.signed[-1])}
        return {"error": {"code": 4200, "message": f"this wallet does not do {method}"}}
