"""The sun's position and the irradiance above the atmosphere, from pvlib."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from islands.data.recipes.clock import DAY, Clock
from operators.expressions.program import Array

BY_DAY = ("daily_extraterrestrial", "day_length", "extraterrestrial_normal", "declination")
NAMES = ("zenith", "azimuth", "air_mass", "extraterrestrial", *BY_DAY)
IRRADIANCE = re.compile(
    r"(?i)ghi(?!_infra)|poa|irr(?!ig)|global|glob_?hor|^G[bd]?(?:\([ih]\)|$|[ _\[(])|solar_?rad|dw_solar"
)

_FINEST_SECONDS = 600  # of the samples that average an interval
_LIT = 0.02  # of the usual peak
_MOST_LIT_AT_NIGHT = 0.01  # of the lit rows
_TWILIGHT = 30.0  # W/m², that a log of the night alone may show
_CHECKED_ROWS = 20_000


class Sun:
    """The clock must have its offsets from UTC."""

    def __init__(self, clock: Clock, latitude: float, longitude: float) -> None:
        self.clock, self.latitude, self.longitude = clock, latitude, longitude
        self.is_daily = clock.step >= DAY and clock.local.dt.normalize().equals(clock.local)
        self.times = pd.DatetimeIndex(clock.middles - clock.offsets).tz_localize("UTC")

    def column(self, name: str) -> Array:
        if self.is_daily and name in NAMES[:3]:
            raise TypeError(f"{name} needs times of day, and these rows have only dates")
        return np.where(self.times.isna(), np.nan, getattr(self, name))

    def _position(self, times: pd.DatetimeIndex, method: str) -> pd.DataFrame:
        from pvlib import solarposition

        known = times.fillna(pd.Timestamp("2000", tz="UTC"))
        return solarposition.get_solarposition(known, self.latitude, self.longitude, altitude=0, method=method)

    @cached_property
    def position(self) -> pd.DataFrame:
        return self._position(self.times, "nrel_numpy")

    @property
    def zenith(self) -> Array:
        return self.position["zenith"].to_numpy()

    @property
    def azimuth(self) -> Array:
        return self.position["azimuth"].to_numpy()

    @property
    def air_mass(self) -> Array:
        from pvlib import atmosphere

        return atmosphere.get_relative_airmass(self.position["apparent_zenith"].to_numpy())

    @cached_property
    def days(self) -> Array:
        return self.clock.middles.dt.day_of_year.to_numpy(float, na_value=1)

    @property
    def extraterrestrial_normal(self) -> Array:
        from pvlib import irradiance

        return irradiance.get_extra_radiation(self.days)

    @property
    def declination(self) -> Array:
        from pvlib import solarposition

        return np.degrees(solarposition.declination_spencer71(self.days))

    @property
    def _sunset_angle(self) -> Array:
        return np.arccos(np.clip(-np.tan(np.radians(self.latitude)) * np.tan(np.radians(self.declination)), -1, 1))

    @property
    def day_length(self) -> Array:
        return 24 / np.pi * self._sunset_angle

    @property
    def daily_extraterrestrial(self) -> Array:
        latitude, declination, sunset = np.radians(self.latitude), np.radians(self.declination), self._sunset_angle
        height = np.cos(latitude) * np.cos(declination) * np.sin(sunset)
        height += sunset * np.sin(latitude) * np.sin(declination)
        return 24 / np.pi * self.extraterrestrial_normal * height

    def _mean_cosine(self, times: pd.DatetimeIndex) -> Array:
        """Of the zenith angle, over the intervals around these times."""
        span = 0.0 if self.clock.stamps == "instant" else min(self.clock.step, DAY)
        count = max(int(np.ceil(span / _FINEST_SECONDS)), 1)
        shifts = pd.to_timedelta(span * ((np.arange(count) + 0.5) / count - 0.5), unit="s")
        zeniths = (self._position(times + shift, "ephemeris")["zenith"].to_numpy() for shift in shifts)
        return np.asarray(sum(np.maximum(np.cos(np.radians(zenith)), 0) for zenith in zeniths)) / count

    @property
    def extraterrestrial(self) -> Array:
        if self.is_daily:
            return self.daily_extraterrestrial / 24
        return self.extraterrestrial_normal * self._mean_cosine(self.times)

    def disagreement(self, measured: Array) -> str | None:
        """How a measured irradiance contradicts the daylight, if it does."""
        rows = np.flatnonzero(np.isfinite(measured) & self.times.notna())[:_CHECKED_ROWS]
        if self.is_daily or not len(rows) or (peak := np.quantile(measured[rows], 0.99)) <= 0:
            return None
        times, measured = self.times[rows], measured[rows]
        cosines, is_lit = self._mean_cosine(times), measured > _LIT * peak
        if peak < _TWILIGHT and not cosines.max() > 0.1:
            return None
        if (at_night := np.count_nonzero(is_lit & (cosines == 0))) <= max(_MOST_LIT_AT_NIGHT * is_lit.sum(), 1):
            return None
        phases = np.exp(2j * np.pi * (times.hour + times.minute / 60).to_numpy() / 24)
        hours = np.angle((measured * is_lit) @ phases * np.conj(cosines @ phases)) * 12 / np.pi
        shift = f", and its day is {abs(hours):.1f} h {'late' if hours > 0 else 'early'}" if cosines.any() else ""
        return f"shows light in {at_night} rows in which the sun is down{shift}"
