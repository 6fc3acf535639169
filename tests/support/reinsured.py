"""The plain product `plan`, with the treaty `main`."""

from support.books import PLAIN

REINSURED = (
    PLAIN.replace('type = "term"', 'type = "term"\nreinsurance = "main"') + '[treaties.main]\nterms = "original"\n'
)
ON_RISK_PREMIUMS = {"treaties.main.terms": "risk_premium", "treaties.main.rates": "life"}
