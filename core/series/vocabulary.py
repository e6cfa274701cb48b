"""What columns and months are called. All are compared by `key`."""

import re
import unicodedata


def key(name: str) -> str:
    """A name without case, accents, spaces or punctuation: "Adj Close**" gives "adjclose"."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())


SPELLED: set[str] = set()
"""Every name below with its accents, which only the right encoding reproduces."""


def _keys(names: str) -> frozenset[str]:
    SPELLED.update(name.strip().casefold() for name in names.split(","))
    return frozenset(map(key, names.split(",")))


ADJUSTED = _keys(
    "adj close, adjusted close, adjusted, close adj, close adjusted, adj price, adjusted price,"
    "adjusted closing price, adj close price, cierre ajustado, clôture ajustée, cours ajusté,"
    "调整后收盘价, 調整後終値, 수정종가"
)
CLOSE = _keys(
    "close, close/last, close price, closing, closing price, price close, px_last, schluss,"
    "schlusskurs, clôture, cours de clôture, fermeture, cierre, precio de cierre, chiusura,"
    "fechamento, slot, slotkoers, zamknięcie, stängningskurs, закрытие, 收盘, 收盘价,"
    "終値, 종가, 收盤, 收盤價, kapan\u0131ş, penutupan, závěr, záró, päätöskurssi,"
    "lukkekurs, sluttkurs, κλείσιμο, цена закрытия, закриття, إغلاق, סגירה, ราคาปิด, đóng cửa"
)
PRICE = _keys(
    "price, prices, last, last price, settle, settlement, nav, zuletzt, letzter, kurs, preis,"
    "dernier, cours, prix, último, precio, prezzo, preço, laatste, koers, ostatnio, şimdi, цена,"
    "terakhir, senaste, viimeisin"
)
RETURN = _keys(
    "return, returns, ret, rets, rtn, log return, log returns, log ret, simple return,"
    "daily return, daily returns, gross return, gross returns, rendite, rendement, rendimiento,"
    "rendimento, retorno"
)
PROFIT = _keys(
    "pnl, p&l, p and l, profit, profits, profit and loss, profit loss, gain, gains, gain loss,"
    "daily pnl, apl, hpl, gewinn, guv, bénéfice, ganancia, ganancias, lucro, profitto, winst,"
    "прибыль, 损益, 損益, 盈亏, 손익"
)
LOSS = _keys(
    "loss, losses, daily loss, negative return, negative returns, neg return, neg returns, neg ret,"
    "negative log return, negative log returns, neg log return, neg log ret, neg pnl, negative pnl,"
    "verlust, verluste, tagesverlust, perte, pertes, pérdida, pérdidas, perda, perdas, perdita,"
    "perdite, verlies, strata, förlust, zarar, убыток, убытки, потери, 损失, 損失, 亏损, 손실"
)
VALUE_AT_RISK = _keys("var, value at risk, svar, hvar")
SHORTFALL = _keys("es, cvar, tvar, etl, shortfall")
OPEN = _keys(
    "open, opening, first, erster, eröffnung, eröffnungskurs, ouverture, ouv, apertura, abertura,"
    "openingskoers, otwarcie, öppning, öppningskurs, откр, открытие, 开盘, 开盘价, 開盤, 開盤價,"
    "始値, 시가, aç\u0131l\u0131ş, pembukaan, openprc"
)
HIGH = _keys(
    "high, highest, hi, max, maximum, hoch, höchst, tageshoch, haut, máximo, máxima, massimo, hoog,"
    "najwyższy, högsta, högst, макс, максимум, 最高, 最高价, 最高價, 高値, 고가, yüksek, tertinggi,"
    "askhi"
)
LOW = _keys(
    "low, lowest, lo, min, minimum, tief, tiefst, tagestief, bas, mínimo, mínima, laag, najniższy,"
    "najnizszy, lägsta, lägst, мин, минимум, 最低, 最低价, 最低價, 安値, 저가, düşük, terendah,"
    "bidlo"
)
VARIANCE = _keys("variance, varianz, varianza, variância, дисперсия, 方差, rvar")
VOLATILITY = _keys(
    "volatility, vol, rvol, sigma, sd, std, stdev, volatilität, volatilité, volatilidad,"
    "volatilidade, волатильность, 波动率, vix"
)
REALISED = _keys(
    "rv, rvar, rvol, bv, bpv, medrv, rk, realized variance, realised variance, realized var,"
    "realised var, realized volatility, realised volatility, realized vol, realised vol,"
    "realized kernel, realised kernel, bipower"
)
PRICES = ADJUSTED | CLOSE | PRICE
VALUES = PRICES | RETURN
OTHER = _keys(
    "prev, previous, prior, pre, lag, lagged, anterior, précédent, précédente, veille, vortag,"
    "change, chg, diff, open, opening, high, low, volume, factor, strike, time, date"
)
"""Words that make a name such as "Prev. Close" mean something else."""
DATE = _keys(
    "date, dates, datetime, timestamp, time, observation date, trade date, trading date, datadate,"
    "caldt, dlycaldt, time period, period, day, month, dt, unix, unix time, unix timestamp, epoch,"
    "open time, gmt time, local time, yyyymmdd, dtyyyymmdd, yyyymm, datum, fecha, data, tarih,"
    "ymd,дата, 日期, 日付, 날짜, tanggal, dato, dátum, päivämäärä, ngày, 交易日期, 年月日, 일자,"
    "ημερομηνία, تاريخ, תאריך, วันที่"
)
VAGUE = _keys("data, day, month, period, time")
"""Names of dates that columns of other numbers have too."""
SUMMARY = _keys("total, sum, mean, average, median, min, max, count, summe, mittelwert, moyenne")
TIME = _keys("time, hour, zeit, uhrzeit, heure, hora, ora, время")
ID = _keys("id, ticker, symbol, tic, permno, gvkey, isin, ric, cusip, asset, stock, series, name")
CALENDAR = (_keys("year, yr, jahr"), _keys("month, mon, monat"), _keys("day, tag"))

_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari январь января ocak",
    "february februar février febrero febbraio fevereiro februari февраль февраля şubat",
    "march märz mrz mars marzo março maart mrt март марта mart maret",
    "april avril abril aprile апрель апреля nisan",
    "may mai mayo maggio maio mei май мая may\u0131s maj",
    "june juni juin junio giugno junho июнь июня haziran",
    "july juli juillet julio luglio julho июль июля temmuz",
    "august août agosto augustus август августа ağustos agustus",
    "september septembre septiembre settembre setembro сентябрь сентября eylül",
    "october oktober octobre octubre ottobre outubro октябрь октября ekim",
    "november novembre noviembre novembro ноябрь ноября kas\u0131m",
    "december dezember décembre diciembre dicembre dezembro декабрь декабря aral\u0131k desember",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in map(key, names.split())
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # Both juin and juillet.
}


def role_keys(label: str) -> set[str]:
    """The keys of a label as it is, without its "(USD)", and without its "SPY." prefix."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", label[:200])
    prefix, _, rest = bare.rpartition(".")
    return {key(label), key(bare), key(bare if key(prefix) in OTHER else rest)}


def words(label: str) -> list[str]:
    """The keys of the words in a label such as "vixAdjClose_1"."""
    whole = re.sub("VaR|PnL", lambda word: f"{word[0].title()} ", label[:200]).replace(
        "CVar", "cvar"
    )
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", whole)
    return list(filter(None, map(key, re.split(r"[\s\d_./:,()\[\]^=-]+", spaced))))


def names_a_loss(label: str) -> bool:
    """Whether the label says that up is bad, as "Loss (EUR)" does and "Profit/Loss" does not."""
    found = phrases(label)
    return bool(found & LOSS) and (not found & PROFIT or bool(found & {"neg", "negative"}))


def phrases(label: str) -> set[str]:
    """The keys of each run of up to three words in a label."""
    found = words(label)
    return {"".join(found[i : i + n]) for i in range(len(found)) for n in (1, 2, 3)}
