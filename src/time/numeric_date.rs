//! Dates such as `05/01/24`, which do not say which of their numbers is which.

use std::cmp::Reverse;

use super::nanos::{ANY_YEAR, DAY, Nanos, civil, midnight};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Ymd,
    Mdy,
    Dmy,
}

impl Order {
    const ALL: [Self; 3] = [Self::Ymd, Self::Mdy, Self::Dmy];

    pub(super) fn name(self) -> &'static str {
        ["year first", "month first", "day first"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct NumericDate {
    pub first: u8,
    pub second: u8,
    /// A year if it has four digits. `None` if the date has no year.
    pub third: Option<u16>,
    pub separator: u8,
}

/// A date in one order. `latest` is the latest that a clock can have shown when its text last changed.
#[derive(Clone, Copy)]
struct Reading {
    midnight: Nanos,
    /// `None` if two digits put it after `latest`.
    year: Option<i16>,
}

impl NumericDate {
    /// Whether it is a date in any order.
    pub(super) fn is_date(self) -> bool {
        Order::ALL.into_iter().any(|order| {
            self.parts(order).and_then(|(year, month, day)| midnight(full_year(year), month, day)).is_some()
        })
    }

    /// The year as it is written, the month and the day.
    fn parts(self, order: Order) -> Option<(Option<i16>, i8, i8)> {
        let (first, second, third) = (self.first as i8, self.second as i8, self.third.map(|third| third as i16));
        match order {
            Order::Ymd => Some((Some(first.into()), second, third.filter(|&day| day < 100)? as i8)),
            // Those who write dots before a year put the day first.
            Order::Mdy if self.separator == b'.' && third.is_some() => None,
            Order::Mdy => Some((third, first, second)),
            Order::Dmy => Some((third, second, first)),
        }
    }

    fn read(self, order: Order, latest: Nanos) -> Option<Reading> {
        let (written, month, day) = self.parts(order)?;
        let year = full_year(written);
        let start = midnight(year, month, day)?;
        Some(match written {
            None => Reading { midnight: in_latest_year(start, latest), year: Some(year) },
            Some(100..) => Reading { midnight: start, year: Some(year) },
            Some(_) => {
                // The last change decides the year alone, and never between day and month.
                let swapped = midnight(year, day, month).filter(|_| order != Order::Ymd);
                let is_allowed = swapped.map_or(start, |swapped| swapped.min(start)) <= latest;
                Reading { midnight: start, year: is_allowed.then_some(year) }
            }
        })
    }

    /// The start of its day, in the text's `orders` if it fits them, and otherwise by itself. `None` if that is not
    /// enough to tell.
    pub(super) fn midnight(self, orders: Orders, latest: Nanos) -> Option<Nanos> {
        let in_orders = |orders: Orders| orders.iter().filter_map(move |order| self.read(order, latest));
        let fits = in_orders(orders).next().is_some();
        let mut days = in_orders(if fits { orders } else { Evidence::of(self, latest).likeliest() });
        let first = days.next()?.midnight;
        days.all(|other| other.midnight == first).then_some(first)
    }
}

/// Two digits are a year from 1969 to 2068, as in POSIX.
pub(super) fn full_year(written: Option<i16>) -> i16 {
    match written {
        None => ANY_YEAR,
        Some(year @ ..69) => 2000 + year,
        Some(year @ ..100) => 1900 + year,
        Some(year) => year,
    }
}

/// Moves a clock's reading to the last year that puts it no later than `latest`.
pub(super) fn in_latest_year(clock: Nanos, latest: Nanos) -> Nanos {
    let (date, last_year) = (civil(clock), civil(latest).year());
    let in_year = |year| Some(midnight(year, date.month(), date.day())? + clock.rem_euclid(DAY));
    // Leap years are at most eight years apart.
    (last_year - 8..=last_year).rev().filter_map(in_year).find(|&clock| clock <= latest).unwrap_or(clock)
}

/// A set of orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Orders([bool; 3]);

impl Orders {
    pub(super) fn iter(self) -> impl Iterator<Item = Order> {
        Order::ALL.into_iter().filter(move |&order| self.0[order as usize])
    }

    pub(super) fn only(self) -> Option<Order> {
        self.iter().next().filter(|_| self.iter().count() == 1)
    }
}

/// What some dates of one text show: for each order that fits them all, the least and greatest year.
#[derive(Clone, Copy)]
pub(super) struct Evidence([Option<[i16; 2]>; 3]);

impl Evidence {
    pub(super) fn of(date: NumericDate, latest: Nanos) -> Self {
        let readings = Order::ALL.map(|order| date.read(order, latest));
        let allowed = readings.map(|reading| Some([reading?.year?; 2]));
        if allowed.iter().any(Option::is_some) {
            return Self(allowed);
        }
        // The date is after the last change in every order, so the nearest year is the likeliest.
        Self(readings.map(|reading| Some([-civil(reading?.midnight).year(); 2])))
    }

    /// A date that fits none of the orders so far is left to be read by itself.
    pub(super) fn add(&mut self, other: Self) {
        let both = |order: usize| self.0[order].zip(other.0[order]).map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]);
        let together = std::array::from_fn(both);
        if together != [None; 3] {
            self.0 = together;
        }
    }

    pub(super) fn possible(self) -> Orders {
        Orders(self.0.map(|years| years.is_some()))
    }

    /// Those that start the text in the latest year, and then spread it over the fewest.
    pub(super) fn likeliest(self) -> Orders {
        let ranks = self.0.map(|years| years.map(|[least, most]| (least, Reverse(most))));
        Orders(ranks.map(|rank| rank.is_some() && Some(&rank) == ranks.iter().max()))
    }
}
