import os
import signal

import pytest
import torch
from lightning import LightningModule

from forewarn.errors import InputError
from forewarn.training.devices import torch_device
from forewarn.training.trainer import quiet_fit


class Recorder(LightningModule):
    def __init__(self, each_step=lambda: None):
        super().__init__()
        self.weight = torch.nn.Parameter(torch.ones(1))
        self.each_step, self.seen = each_step, []

    def training_step(self, batch):
        self.each_step()
        self.seen.append((batch, self.weight.device.type, torch.get_num_threads()))
        return self.weight.square().sum()

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.25)


@pytest.mark.filterwarnings("error")
def test_training_leaves_no_trace(tmp_path, monkeypatch, capfd, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLURM_NTASKS", "4")
    module, threads = Recorder(), torch.get_num_threads()
    quiet_fit(module, range(3), "cpu")
    assert module.seen == [(step, "cpu", 1) for step in range(3)]
    assert module.weight.item() == 0.125
    assert (list(tmp_path.iterdir()), tuple(capfd.readouterr()), caplog.text) == ([], ("", ""), "")
    assert torch.get_num_threads() == threads


def test_ctrl_c_stays_a_keyboard_interrupt():
    def interrupt():
        raise KeyboardInterrupt

    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        quiet_fit(Recorder(interrupt), range(3), "cpu")
    assert signal.getsignal(signal.SIGINT) == handler


def test_termination_is_not_reported_as_success():
    with pytest.raises(SystemExit) as stop:
        quiet_fit(Recorder(lambda: os.kill(os.getpid(), signal.SIGTERM)), range(3), "cpu")
    assert stop.value.code == 143


@pytest.mark.parametrize(("present", "chosen"), [(True, "cuda"), (False, "cpu")])
def test_auto_takes_cuda_where_there_is_one(monkeypatch, present, chosen):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: present)
    assert (torch_device("auto"), torch_device("cpu")) == (chosen, "cpu")


@pytest.mark.parametrize(("device", "message"), [("cuda", "CUDA"), ("gpu", "the choices are")])
def test_a_device_that_is_not_there_is_an_error(monkeypatch, device, message):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(InputError, match=message):
        torch_device(device)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no CUDA device")
def test_the_forecaster_trains_on_cuda():
    from tests.forecasting import LED_WATCH, led, led_fit, quick_fit

    fit = quick_fit(led(3000), LED_WATCH, epochs=60, device="cuda")
    assert fit.score == pytest.approx(led_fit("mlp").score, rel=0.1)
