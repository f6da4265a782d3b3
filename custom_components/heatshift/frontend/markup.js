// The card's fixed markup. Names and reasons are only ever set as text.

import { CHART_HEIGHT } from "./chart.js";
import { STYLES } from "./styles.js";

export const MARKUP = `
  <style>${STYLES}</style>
  <ha-card>
    <div id="message"></div>
    <div id="zone" hidden>
      <header>
        <button id="name"></button>
        <span id="temperature" data-for="zone"></span>
        <span id="left" data-for="tank"></span>
        <button id="boost" data-for="zone" class="round" data-label="boost"><ha-icon icon="mdi:rocket-launch"></ha-icon></button>
        <button id="holiday" class="round" data-label="holiday"><ha-icon icon="mdi:bag-suitcase"></ha-icon></button>
      </header>
      <div id="facts">
        <span id="heater"></span>
        <span id="target" data-for="zone"></span>
        <span id="litres" data-for="tank"></span>
        <span id="water" data-for="tank"></span>
      </div>
      <div id="reason"></div>
      <div id="faults" data-for="tank" role="alert"></div>
      <div class="actions" data-for="tank" id="requests">
        <span id="full-by"></span>
        <button id="resume" data-text="resume"></button>
        <button id="heat-now" class="main" data-text="heat_now"></button>
      </div>
      <div id="request-error" data-for="tank" role="alert"></div>
      <div id="plan-only" data-for="zone" class="panel" hidden></div>
      <form id="holiday-form" class="panel" hidden>
        <label id="return"><span data-text="back"></span><input id="until" type="datetime-local" required></label>
        <label id="scope"><input id="whole-home" type="checkbox" checked><span data-text="whole_home"></span></label>
        <div id="holiday-error" role="alert"></div>
        <div class="actions">
          <button id="end-holiday" type="button" data-text="end_holiday"></button>
          <button id="set-holiday" class="main" type="submit"></button>
        </div>
      </form>
      <div id="learning" data-for="zone" class="panel" hidden>
        <div id="learned"></div>
        <progress id="progress" max="1"></progress>
        <div id="outlook"></div>
      </div>
      <div id="chart" style="height: ${CHART_HEIGHT}px"></div>
      <div id="key">
        <div id="legend">
          <span data-for="zone" data-text="comfort"></span>
          <span data-for="zone" data-text="measured"></span>
          <span data-for="zone" data-text="planned"></span>
          <span data-for="tank" data-text="hot_water"></span>
          <span data-text="heating"></span>
          <span data-text="price"></span>
        </div>
        <div id="readout"></div>
      </div>
      <section id="tank-figures" data-for="tank">
        <dl>
          <div><dt data-text="last_full"></dt><dd id="last-full"></dd></div>
          <div><dt data-text="next_start"></dt><dd id="tank-start"></dd></div>
          <div><dt data-text="daily_use"></dt><dd id="daily-use"></dd></div>
        </dl>
      </section>
      <section id="figures" data-for="zone">
        <h3 data-text="ahead"></h3>
        <dl>
          <div><dt data-text="next_start"></dt><dd id="next-start"></dd></div>
          <div><dt data-text="energy"></dt><dd id="energy"></dd></div>
          <div><dt data-text="cost"></dt><dd id="cost"></dd></div>
          <div><dt data-text="saving"></dt><dd id="saving"></dd></div>
        </dl>
      </section>
      <section id="week">
        <h3 data-text="week"></h3>
        <dl>
          <div id="days" role="img"></div>
          <div><dt data-text="energy"></dt><dd id="week-energy"></dd></div>
          <div><dt data-text="cost"></dt><dd id="week-cost"></dd></div>
          <div><dt data-text="saving"></dt><dd id="week-saving"></dd></div>
        </dl>
      </section>
    </div>
  </ha-card>`;
