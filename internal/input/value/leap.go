package value

import "slices"

// Atomic time (TAI) is counted here like Unix time: in seconds since its own clock read 1970-01-01.
const (
	gpsEpoch = 315964800 // 1980-01-06 in Unix time
	// gpsBehindTAI is the constant TAI − GPS, in seconds.
	gpsBehindTAI = 19
	firstLead    = 10 // TAI − UTC in early 1972
)

// leaps holds the Unix time and the TAI at which each leap second began.
var leapsUnix, leapsTAI = func() (unix, tai []int64) {
	for i, month := range []int{ // UTC took each just before this month
		197207, 197301, 197401, 197501, 197601, 197701, 197801, 197901, 198001,
		198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307,
		199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701,
	} {
		midnight := daysSinceEpoch(month/100, month%100, 1) * SecondsPerDay
		unix = append(unix, midnight)
		tai = append(tai, midnight+firstLead+int64(i))
	}
	return unix, tai
}()

// unixFromTAI takes the leap seconds out of an atomic time.
func unixFromTAI(tai int64) int64 {
	leaps, _ := slices.BinarySearch(leapsTAI, tai)
	return tai - firstLead - int64(leaps)
}

// taiFromUnix is the inverse of unixFromTAI.
func taiFromUnix(unix int64) int64 {
	leaps, _ := slices.BinarySearch(leapsUnix, unix+1)
	return unix + firstLead + int64(leaps)
}
