// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Account} from "./Account.sol";
import {IPairMarket, Side, Terms} from "./IPairMarket.sol";
import {ETHER, IVault} from "./IVault.sol";
import {Ticks} from "./Ticks.sol";
import {Vault} from "./Vault.sol";

/// @notice The balances, the terms and the arithmetic of a market in one pair of tokens.
abstract contract PairMarket is IPairMarket, Vault {
    /// @dev The most items that a view returns at once.
    // slither-disable-next-line unused-state (Lissy's market has no paged view)
    uint256 internal constant MAX_PAGE = 500;

    /// @dev No grid reaches above this price.
    uint256 private constant PRICE_CEILING = 1e35;

    address internal immutable BASE;
    address internal immutable QUOTE;
    uint256 internal immutable LOT;
    /// @dev The gap between the two lowest prices. Every price is a multiple of it.
    uint256 internal immutable STEP;
    uint256 internal immutable MIN_ORDER;
    uint256 internal immutable MIN_PRICE;
    uint256 internal immutable MAX_PRICE;
    uint8 private immutable BASE_DECIMALS;
    uint8 private immutable QUOTE_DECIMALS;
    uint256 private immutable DEPLOYED_AT = block.timestamp;

    /// @dev value = amount * price * SCALE_UP / SCALE_DOWN. One of the two is 1.
    uint256 private immutable SCALE_UP;
    uint256 private immutable SCALE_DOWN;

    mapping(address trader => Account) internal _accounts;

    constructor(Terms memory given) {
        require(given.base != given.quote, InvalidParameter("quote"));
        require(_mayHaveDecimals(given.base, given.baseDecimals), InvalidParameter("baseDecimals"));
        require(_mayHaveDecimals(given.quote, given.quoteDecimals), InvalidParameter("quoteDecimals"));
        require(given.lot != 0 && given.lot <= MAX_HOLDINGS, InvalidParameter("lot"));
        require(given.minOrder != 0 && given.minOrder <= MAX_HOLDINGS, InvalidParameter("minOrder"));
        _requireGrid(given.minPrice, _tickSize());

        BASE = given.base;
        QUOTE = given.quote;
        BASE_DECIMALS = given.baseDecimals;
        QUOTE_DECIMALS = given.quoteDecimals;
        LOT = given.lot;
        MIN_ORDER = given.minOrder;
        MIN_PRICE = given.minPrice;
        STEP = _tickSize() == 0 ? given.minPrice / Ticks.FIRST_MANTISSA : _tickSize();
        MAX_PRICE = _price(Ticks.MAX_TICK);

        uint256 shared = Math.min(given.quoteDecimals, given.baseDecimals + 18);
        SCALE_UP = 10 ** (given.quoteDecimals - shared);
        SCALE_DOWN = 10 ** (given.baseDecimals + 18 - shared);
        // An amount has 112 bits, so the value of any amount at any price fits in 256.
        require(MAX_PRICE * SCALE_UP <= type(uint144).max, InvalidParameter("minPrice"));
    }

    /// @inheritdoc IPairMarket
    function terms() external view returns (Terms memory) {
        return Terms({
            base: BASE,
            quote: QUOTE,
            baseDecimals: BASE_DECIMALS,
            quoteDecimals: QUOTE_DECIMALS,
            lot: LOT,
            minOrder: MIN_ORDER,
            minPrice: MIN_PRICE
        });
    }

    /// @inheritdoc IPairMarket
    function deployedAt() external view returns (uint256) {
        return DEPLOYED_AT;
    }

    /// @inheritdoc IVault
    function freeBalance(address trader, address token) public view virtual override(IVault, Vault) returns (uint256) {
        if (token == BASE) return _free(trader).base();
        return token == QUOTE ? _free(trader).quote() : 0;
    }

    /// @inheritdoc IPairMarket
    function costRoundedUp(uint256 amount, uint256 price) external view returns (uint256) {
        _requireInRange(amount, price);
        return _costRoundedUp(amount, price);
    }

    /// @inheritdoc IPairMarket
    function proceedsRoundedDown(uint256 amount, uint256 price) external view returns (uint256) {
        _requireInRange(amount, price);
        return _proceedsRoundedDown(amount, price);
    }

    /// @dev Checks an order against the terms.
    function _validate(uint256 amount, uint256 price) internal view returns (uint256 lots, uint256 tick) {
        (lots, tick) = _validateGrid(amount, price);
        _requireMinimum(amount, price);
    }

    function _validateGrid(uint256 amount, uint256 price) internal view returns (uint256 lots, uint256 tick) {
        _requireInRange(amount, price);
        unchecked {
            lots = amount / LOT;
            // slither-disable-next-line incorrect-equality (an order's own amount, not a balance)
            require(lots * LOT == amount, AmountOffLot(amount, LOT));
        }
        uint256 rounded;
        (tick, rounded) = _roundDown(price);
        if (rounded != price) revert PriceOffGrid(price, rounded, _price(tick + 1));
    }

    function _requireMinimum(uint256 amount, uint256 price) internal view {
        uint256 value = _proceedsRoundedDown(amount, price);
        require(value >= MIN_ORDER, OrderTooSmall(value, MIN_ORDER));
    }

    /// @dev Under the ceiling, `_costRoundedUp` has room to add `SCALE_DOWN`.
    function _requireGrid(uint256 lowest, uint256 size) private pure {
        if (size == 0) {
            uint256 power = Math.log10(lowest);
            require(power >= 4 && power <= 24 && lowest == 10 ** power, InvalidParameter("minPrice"));
        } else {
            require(size <= PRICE_CEILING / Ticks.MAX_TICK, InvalidParameter("tickSize"));
            require(lowest != 0 && lowest % size == 0, InvalidParameter("minPrice"));
            require(lowest <= PRICE_CEILING - Ticks.MAX_TICK * size, InvalidParameter("minPrice"));
        }
    }

    /// @dev Wrong decimals would shift every price. The deployer's word counts only for a token that states none.
    function _mayHaveDecimals(address token, uint8 decimals) private view returns (bool) {
        (bool isStated, uint8 stated) = token == ETHER ? (true, 18) : SafeERC20.tryGetDecimals(IERC20(token));
        return decimals <= 36 && (!isStated || stated == decimals);
    }

    function _requireInRange(uint256 amount, uint256 price) private view {
        require(amount <= MAX_HOLDINGS, AmountTooLarge(amount, MAX_HOLDINGS));
        require(price >= MIN_PRICE && price <= MAX_PRICE, PriceOutOfRange(price, MIN_PRICE, MAX_PRICE));
    }

    /// @dev The amount and the price are in range, so by the constructor's last check nothing overflows.
    function _costRoundedUp(uint256 amount, uint256 price) internal view returns (uint256) {
        unchecked {
            return (amount * price * SCALE_UP + SCALE_DOWN - 1) / SCALE_DOWN;
        }
    }

    /// @dev In range, as for `_costRoundedUp`.
    function _proceedsRoundedDown(uint256 amount, uint256 price) internal view returns (uint256) {
        unchecked {
            return amount * price * SCALE_UP / SCALE_DOWN;
        }
    }

    /// @dev An `expiry` of zero means none.
    function _requireUnexpired(uint256 expiry) internal view {
        require(expiry == 0 || block.timestamp <= expiry, OrderExpired(expiry, block.timestamp));
    }

    /// @dev The base and the quote atoms that an order locks.
    function _collateral(Side side, uint256 amount, uint256 price) internal view virtual returns (uint256, uint256) {
        // slither-disable-next-line incorrect-equality (an enum)
        return side == Side.Bid ? (uint256(0), _costRoundedUp(amount, price)) : (amount, 0);
    }

    /// @dev Zero for the five-digit grid, where the compiler then drops the other grid's code. See `FixedTick`.
    function _tickSize() internal view virtual returns (uint256) {
        return 0;
    }

    /// @dev `tick` is at most `Ticks.MAX_TICK`, on either grid.
    function _price(uint256 tick) internal view returns (uint256) {
        if (_tickSize() == 0) return Ticks.toPrice(tick, STEP);
        unchecked {
            return MIN_PRICE + tick * STEP;
        }
    }

    /// @dev The highest tick at or below `price`, and its own price. `price` is within the market's range.
    function _roundDown(uint256 price) internal view returns (uint256 tick, uint256 rounded) {
        if (_tickSize() == 0) return Ticks.roundDown(price, STEP);
        unchecked {
            // slither-disable-next-line weak-prng (the remainder rounds a price, and nothing is random)
            return ((price - MIN_PRICE) / STEP, price - price % STEP);
        }
    }

    /// @dev The part of an account that its owner can spend.
    function _free(address trader) internal view virtual returns (Account) {
        return _accounts[trader];
    }

    function _pay(address trader, uint256 base, uint256 quote) internal {
        _accounts[trader] = _accounts[trader].plus(base, quote);
    }

    function _charged(Account account, uint256 base, uint256 quote) internal view returns (Account) {
        _requireCovered(account, base, quote);
        return account.minus(base, quote);
    }

    function _requireCovered(Account account, uint256 base, uint256 quote) internal view {
        require(base <= account.base(), InsufficientBalance(BASE, account.base(), base));
        require(quote <= account.quote(), InsufficientBalance(QUOTE, account.quote(), quote));
    }

    function _supports(address token) internal view override returns (bool) {
        return token == BASE || token == QUOTE;
    }

    function _credit(address trader, address token, uint256 amount) internal override {
        token == BASE ? _pay(trader, amount, 0) : _pay(trader, 0, amount);
    }

    function _debit(address trader, address token, uint256 amount) internal override {
        (uint256 base, uint256 quote) = token == BASE ? (amount, uint256(0)) : (0, amount);
        _requireCovered(_free(trader), base, quote);
        _accounts[trader] = _accounts[trader].minus(base, quote);
    }
}
