// Package page serves the status page, and each window's report and plots.
//
// The server renders and escapes everything, so the page can be read without JavaScript. In a browser,
// assets/page.js fetches the same page every second and puts in what changed, and assets/actions.js sends
// each change to the JSON API. Nothing here changes the daemon, and nothing is loaded from another host.
//
// A request names a selection: one window or period of one monitor, in one snapshot of the daemon. Its view
// (the banner, tiles, cards of alerts, logbook and tables) is cheap, and is made for each request. Its plots,
// its report and a period's result cost more, so they are kept until the selection's revision changes.
package page
