name: clearbook

dependencies:
  # Clearbook's plugin installs the library and sets this variable.
  - name: openzeppelin
    local: $CLEARBOOK_NODE_MODULES/@openzeppelin

solidity:
  version: 0.8.39
  evm_version: prague
  via_ir: true
  optimization_runs: 800

foundry:
  host: auto
