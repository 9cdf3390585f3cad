name: moon

# This compiler comes with Clearbook, and so do the imports from @clearbook/ and @openzeppelin/contracts/.
solidity:
  version: 0.8.39
  evm_version: prague
