import issjax.prediction as prediction


def test_a_sound_device_passes_and_one_that_computes_wrongly_fails(issjax, monkeypatch):
    assert "ok    stack" in issjax("selftest --quick").out
    predict = prediction.predict_1d
    monkeypatch.setattr(prediction, "predict_1d", lambda *x, **named: 0.9 * predict(*x, **named))
    outcome = issjax("selftest --quick", 1)
    assert "WRONG stack" in outcome.out and "JAX_PLATFORMS=cpu" in outcome.err
