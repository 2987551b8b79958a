-- What are the open futures worth at OMIP's last prices?
SELECT portfolio, future, contract, open_mwh, price, settlement_price, mark_to_market
FROM open_futures
ORDER BY portfolio, first_day, future;
