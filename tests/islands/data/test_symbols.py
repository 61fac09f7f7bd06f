import numpy as np
import sympy

from islands.data.symbols import symbols_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(0.3, 0.9, (3, 200))


def test_any_header_becomes_a_symbol_of_its_own():
    headers = [
        "dT (°C)",
        "T (K)",
        "T (°C)",
        "I",
        "E",
        "lambda",
        "RH %",
        "2θ",
        "",
        "温度",
        "a b",
        "a_b",
        "sin",
        "pi",
    ]
    symbols = symbols_for(headers)
    assert symbols[:5] == ["dT", "T_K", "T_C", "I_", "E_"] and symbols[11] == "a_b"
    assert len(set(symbols)) == len(headers)
    assert all(sympy.sympify(symbol) == sympy.Symbol(symbol) for symbol in symbols)
