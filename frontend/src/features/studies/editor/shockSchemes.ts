/** Ready-made sets of shocks, written for the variables that play each role. */

import type { JsonObject } from "@/lib/json";

export const ROLES = {
  output: { label: "Output", guess: /gdp|output|growth|production|indpro|activity|^y$/i },
  prices: { label: "Prices", guess: /infl|cpi|hicp|price|pce|deflator|^pi$/i },
  rate: {
    label: "Policy rate",
    guess: /policy|funds|^ffr?$|interest|^int$|^r$|(?<!(ment|exchange|growth|tion)[ _])rate/i,
  },
};
export type Role = keyof typeof ROLES;
export type Cast = Record<Role, string>;

interface Scheme {
  title: string;
  help: string;
  roles: Role[];
  shocks: (cast: Cast, variables: string[]) => JsonObject;
}

const MOST_SHOCKS = 20;
const supply = ({ output, prices }: Cast) => ({ signs: { [output]: "-", [prices]: "+" } });
const monetary = ({ output, prices, rate }: Cast) => ({
  signs: { [output]: "-", [prices]: "-", [rate]: "+" },
  periods: 4,
});

export const SCHEMES: [Scheme, ...Scheme[]] = [
  {
    title: "Demand, supply and monetary",
    help: "On impact, demand raises output, prices and the rate. Adverse supply lowers output and raises prices. A tightening raises the rate and lowers the other two, for four periods.",
    roles: ["output", "prices", "rate"],
    shocks: (cast) => ({
      demand: { signs: { [cast.output]: "+", [cast.prices]: "+", [cast.rate]: "+" } },
      supply: supply(cast),
      monetary: monetary(cast),
    }),
  },
  {
    title: "Demand and supply",
    help: "On impact, demand moves output and prices the same way, and supply moves them in opposite ways.",
    roles: ["output", "prices"],
    shocks: (cast) => ({ demand: { signs: { [cast.output]: "+", [cast.prices]: "+" } }, supply: supply(cast) }),
  },
  {
    title: "Monetary alone",
    help: "A tightening raises the rate and lowers prices for four periods. What it does to output is left to the data.",
    roles: ["prices", "rate"],
    shocks: ({ prices, rate }) => ({ monetary: { signs: { [prices]: "-", [rate]: "+" }, periods: 4 } }),
  },
  {
    title: "Demand without a lasting effect",
    help: "Blanchard and Quah's, for output growth and one other variable: only supply moves the level of output for good.",
    roles: ["output"],
    shocks: ({ output }) => ({
      demand: { signs: { [output]: "+" }, long_run_zero: [output] },
      supply: {},
    }),
  },
  {
    title: "An order",
    help: "A shock for each variable, in the study's order. On impact it moves only its own variable and later ones.",
    roles: [],
    shocks: (_, variables) =>
      Object.fromEntries(
        variables.slice(0, MOST_SHOCKS).map((name, at) => [name, { order: variables.slice(0, at + 1) }]),
      ),
  },
];

/** No variable is guessed twice, and "GDP deflator" is a price. */
export function guessCast(descriptions: Record<string, string>): Cast {
  const cast = { output: "", prices: "", rate: "" };
  for (const role of ["prices", "output", "rate"] as const) {
    const free = Object.entries(descriptions).filter(([name]) => !Object.values(cast).includes(name));
    const { guess } = ROLES[role];
    cast[role] = (free.find(([name]) => guess.test(name)) ?? free.find(([, label]) => guess.test(label)))?.[0] ?? "";
  }
  return cast;
}
