package analysis

// Cache keeps tables that don't depend on the events between calls of Analyze.
// Results are the same with and without it. The zero value is ready to use. It
// is not safe for concurrent use.
type Cache struct{}

// response returns the response for a data set. The cache may be nil.
func (c *Cache) response(data *dataset) *response {
	if data.bins != nil {
		return newBinnedResponse(data.detector, data.emin, data.bins)
	}
	return newResponse(data.detector, data.emin, data.top, data.upper)
}
